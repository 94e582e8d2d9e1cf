//! `upgrade` for the conda packages under `[dependencies]`.

use crate::conda::sample::{app, channel, foo, locked};
use crate::support::conda_platform;

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_conda_package_moves_and_its_range_is_widened_only_if_it_must_be() {
    let channel = channel();
    let app = app(&channel);
    app.larder("lock").succeeds();
    for version in ["1.1", "1.2", "3.0"] {
        channel.publish(foo(version));
    }
    let settings = app.read("larder.toml");
    let versions = || locked(&app, conda_platform());

    app.larder("upgrade libfoo@1.1").succeeds();
    assert_eq!(versions(), ["libbase 1.0", "libfoo 1.1"]);
    app.larder("upgrade --dry-run").succeeds().says("Would upgrade foo: 1.1 → 3.0").says("+Foo");
    app.larder("upgrade Foo@4").fails().says("libfoo");
    app.larder("upgrade libbase").fails().says("`larder update libbase`");
    app.code("if(Foo_VERSION EQUAL 3)\nmessage(FATAL_ERROR \"too new\")\nendif()");
    app.larder("upgrade").fails().says("too new").says("its edits are undone");
    assert_eq!(app.read("larder.toml"), settings);
    assert_eq!(versions(), ["libbase 1.0", "libfoo 1.1"]);

    channel.publish(foo("4.0"));
    app.larder("upgrade").succeeds().says("Edited larder.toml");
    assert_eq!(app.read("larder.toml"), settings.replace("'^1'", "\"^4.0\""));
    assert_eq!(versions(), ["libbase 1.0", "libfoo 4.0"]);
    app.larder("lock --locked").succeeds();
    app.larder("upgrade").succeeds().says("Nothing to upgrade");
}
