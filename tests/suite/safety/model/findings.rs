//! Faults that the walks found, each in its shortest form.

use super::scene::{Scene, Shape, Source, Upstream};

#[test]
fn collecting_the_store_keeps_the_record_of_a_shared_copy_while_the_copy_exists() {
    let upstream = Upstream::start();
    let shape = Shape {
        is_linked: false,
        source: Source::Git,
        is_external: false,
        is_shared: true,
        writes_into_sources: true,
    };
    let mut scene = Scene::new(&upstream, shape);
    let app = scene.app.clone();
    let records = || app.tree(app.store().join("cache/copies")).nodes.len();
    app.larder("configure -B debug").succeeds();
    app.larder("store gc --max-size 0").succeeds();
    assert_eq!(records(), 1);

    scene.retag(2, false);
    app.larder("configure -B release").succeeds().never_says(".saved-");

    app.remove("third_party").larder("store gc --max-size 0").succeeds();
    assert_eq!(records(), 0);
}
