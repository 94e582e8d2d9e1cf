//! What the lock holds of a solution, and how commands change it.

use super::sample::{FOO, app, channel, foo, locked, prefix, settings};
use crate::support::{Channel, CondaPackage, conda_platform};

#[test]
fn the_lock_has_the_whole_solution_and_a_locked_build_needs_no_index() {
    let channel = channel();
    let app = app(&channel);

    let first = app.larder("configure").succeeds();

    first.says(&format!("Foo 1.0 in {}.", prefix(&app).display()));
    assert_eq!(locked(&app, conda_platform()), ["libbase 1.0", "libfoo 1.0"]);
    let lock = app.read("larder.lock");
    assert!(lock.contains("channel = \"conda-forge\"") && !lock.contains("127.0.0.1"), "{lock}");

    channel.publish(foo("1.1"));
    channel.forge.clear_log();
    let elsewhere = app.copied_to("clone").with_empty_store();
    elsewhere.larder("configure --locked").succeeds().says("Foo 1.0 in");
    assert_eq!((channel.forge.count("repodata"), channel.forge.count(".conda")), (0, 2));
    channel.forge.stop();
    elsewhere.larder("lock --frozen").succeeds();
    assert_eq!(elsewhere.read("larder.lock"), lock);
}

#[test]
#[ignore = "tier 2: slow"]
fn a_new_line_keeps_the_locked_versions_and_update_moves_the_named_one() {
    let channel = channel();
    let app = app(&channel);
    app.larder("lock").succeeds();
    channel.publish(foo("1.1"));
    channel.publish(CondaPackage::config("libbase", "Base", "1.5"));

    app.settings(settings(&channel, &format!("{FOO}\nOther = {{ conda = 'libother' }}")));
    app.larder("configure --locked").fails().says("do not meet larder.toml").says("libother");
    app.larder("configure").succeeds();
    assert_eq!(locked(&app, conda_platform()), ["libbase 1.0", "libfoo 1.0", "libother 1.0"]);

    app.larder("update Foo").succeeds().says("→ 1.1 (sha256");
    assert_eq!(locked(&app, conda_platform()), ["libbase 1.0", "libfoo 1.1", "libother 1.0"]);
    app.larder("update").succeeds();
    assert_eq!(locked(&app, conda_platform()), ["libbase 1.5", "libfoo 1.1", "libother 1.0"]);

    app.settings(settings(&channel, FOO));
    app.larder("lock --locked").fails().says("Removed libother");
    app.cmakelists("").settings("").larder("lock").succeeds();
    assert_eq!(app.read("larder.lock"), {
        let plain = app.copied_to("plain").remove("larder.lock");
        plain.larder("lock").succeeds();
        plain.read("larder.lock")
    });
}

#[test]
#[ignore = "tier 2: slow"]
fn one_lock_serves_several_platforms() {
    let channel = channel();
    let on_mac = |package: CondaPackage| channel.publish(package.with("subdir", "osx-arm64"));
    on_mac(CondaPackage::new("libfoo", "1.2").depends("__osx >=11"));
    let app = app(&channel)
        .settings(settings(&channel, &format!("{FOO}\n[conda]\nplatforms = ['osx-arm64']")));
    app.larder("lock").succeeds();
    assert_eq!(locked(&app, "osx-arm64"), ["libfoo 1.2"]);
    assert_eq!(channel.forge.count("osx-arm64/libfoo"), 0);

    // Without the setting, the platform stays, as if a teammate had added it.
    app.settings(settings(&channel, &format!("{FOO}\nOther = {{ conda = 'libother' }}")));
    app.larder("configure").succeeds();
    on_mac(CondaPackage::new("libfoo", "1.3"));
    app.larder("update").succeeds();
    assert_eq!(locked(&app, "osx-arm64"), ["libfoo 1.3", "libother 1.0"]);
    app.larder("lock --locked").succeeds();

    let lines = format!("{FOO}\nBase = {{ conda = 'libbase' }}");
    app.settings(settings(&channel, &lines));
    app.larder("lock").succeeds().says("packages for osx-arm64 stay as they are");
    assert_eq!(locked(&app, "osx-arm64"), ["libfoo 1.3", "libother 1.0"]);
    app.larder("configure --locked").succeeds();
    app.larder("lock --locked").fails().says("on osx-arm64 do not meet");

    app.settings(settings(&channel, &format!("{lines}\n[conda]\nplatforms = []")));
    app.larder("lock").succeeds();
    assert!(locked(&app, "osx-arm64").is_empty());
}

#[test]
#[ignore = "tier 2: slow"]
fn a_merge_conflict_is_repaired_with_the_pins_of_both_sides() {
    let channel = channel();
    let app = app(&channel).cmakelists("");
    let side = |line: &str| {
        app.settings(settings(&channel, line)).larder("lock").succeeds();
        app.read("larder.lock")
    };
    let other = "Other = { conda = 'libother' }";
    let (ours, theirs) = (side(FOO), side(other));
    channel.publish(foo("1.1"));
    channel.publish(CondaPackage::new("libother", "1.1"));
    app.file("larder.lock", format!("<<<<<<< ours\n{ours}=======\n{theirs}>>>>>>> theirs\n"));

    side(&format!("{FOO}\n{other}"));

    assert_eq!(locked(&app, conda_platform()), ["libbase 1.0", "libfoo 1.0", "libother 1.0"]);
}

#[test]
fn a_solution_is_for_a_fixed_glibc_and_not_this_machine_s() {
    let channel = channel();
    channel.publish(foo("1.1").depends("__glibc >=2.28"));
    channel.publish(foo("1.2").depends("__glibc >=2.29"));
    channel.publish(foo("1.3").depends("__glibc >=9"));
    let app = app(&channel);
    app.larder("configure").succeeds().says("Foo 1.1 in");

    let line = "Foo = { conda = 'libfoo', version = '^1.3' }";
    app.settings(settings(&channel, line))
        .larder("configure")
        .fails()
        .says("must run on glibc 2.28");
    app.settings(settings(&channel, &format!("{line}\n[conda]\nglibc = '9.0'")));
    app.larder("configure").fails().says("`libfoo` 1.3 cannot run on this machine");
}

#[test]
#[ignore = "tier 2: slow"]
fn the_libraries_fit_the_toolchain_s_runtime_and_sysroot() {
    let channel = channel();
    let sysroot = format!("sysroot_{}", conda_platform());
    channel.publish(CondaPackage::new(&sysroot, "2.17"));
    channel.publish(CondaPackage::new("libstdcxx", "14.1"));
    channel.publish(CondaPackage::new("libstdcxx", "15.1"));
    channel.publish(foo("1.1").depends("libstdcxx >=14"));
    channel.publish(foo("1.2").depends("libstdcxx >=15"));
    channel.publish(foo("1.3").depends("__glibc >=2.28"));
    let toolchain = format!("[toolchain]\nconda = ['libstdcxx 14.*', '{sysroot}']");
    let app = app(&channel).settings(settings(&channel, &format!("{FOO}\n{toolchain}")));

    app.larder("configure").succeeds().says("Foo 1.1 in");

    assert!(!locked(&app, conda_platform()).contains(&"libstdcxx 15.1".to_owned()));
}

#[test]
fn a_request_that_cannot_be_met_says_why() {
    let channel = channel();
    let app = app(&channel);
    let fails = |line: &str| app.settings(settings(&channel, line)).larder("configure").fails();

    fails("Foo = { conda = 'libfo' }")
        .says("no conda channel has `libfo`")
        .says("did you mean `libfoo`?");
    fails("Foo = { conda = 'libfoo', version = '^3' }").says("outside the range libfoo ^3");
    channel.publish(CondaPackage::new("libclash", "1.0").depends("libbase <1"));
    fails("Foo = { conda = 'libclash' }").says("libbase <1");
    assert!(!app.exists("larder.lock"));

    let empty = Channel::named("empty");
    app.settings(settings(&empty, FOO).replace("/empty", "/typo"));
    app.larder("configure").fails().says("the channel `typo` has no index");
}
