//! The recipe in `docs/ci.md`, run as it is written.

use crate::support::{Forge, Project, Tree};

#[test]
fn a_second_job_needs_only_the_cached_store() {
    let page = include_str!("../../../docs/ci.md");
    let recipe = page.split("```sh\n").nth(1).unwrap().split("```").next().unwrap();
    let forge = Forge::start();
    let app = Project::new()
        .fetches("dep", forge.archive("dep.tar.gz", &Tree::new().file("value.txt", "")))
        .code("enable_testing()\nadd_test(NAME found COMMAND cat ${dep_SOURCE_DIR}/value.txt)");
    app.larder("lock").succeeds();
    let [first, second] = ["first", "second"].map(|job| app.copied_to(job));
    first.sh(recipe).succeeds().says("100% tests passed");

    forge.stop();
    first.tree(".larder-store").write(&second.path(".larder-store"));
    second.sh(recipe).succeeds().says("100% tests passed");
}
