//! The places, the limits and the packages of Windows.

use crate::support::{Channel, CondaPackage, Forge, PLACEHOLDER, Project};

#[test]
#[ignore = "tier 4: needs Wine"]
fn settings_and_the_store_are_in_the_usual_places() {
    let app = Project::new().on_windows();
    let app = ["LARDER_STORE", "LARDER_MACHINE_CONFIG", "XDG_CONFIG_HOME"]
        .iter()
        .fold(app, |app, name| app.without_env(name));
    let at = |name: &str| format!("Z:{}", app.root().join(name).display());
    app.file("../user/larder/config.toml", "[policy]\nsystem = 'deny'");
    app.file("../machine/larder/config.toml", "[limits]\nfiles = 77777");
    let places = [("APPDATA", "user"), ("LOCALAPPDATA", "local"), ("ProgramData", "machine")];
    let variables = places.map(|(variable, name)| format!("{variable}={}", at(name))).join(" ");

    let doctor = app.cmake(format!("-E env {variables} larder doctor"));

    for path in ["user/larder/config.toml", "machine/larder/config.toml", "local/larder"] {
        assert!(doctor.holds(&app.root().join(path).display().to_string()), "{path}\n{doctor}");
    }
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn without_a_sandbox_the_gateway_still_refuses_and_larder_says_so_once() {
    let forge = Forge::start();
    let app = Project::new().on_windows();
    app.larder("lock").succeeds();
    app.larder("configure --frozen").succeeds().says("note: this system allows no sandbox");

    app.code(format_args!("file(DOWNLOAD {} data.bin)", forge.file("data.bin", "data").url));

    app.larder("configure --frozen").fails().says("data.bin").never_says("sandbox");
    assert_eq!(forge.count(""), 0);
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_conda_package_for_windows_is_locked_on_linux_and_found() {
    let channel = Channel::start();
    channel.publish(CondaPackage::config("libfoo", "Foo", "1.0"));
    let config = format!("set(Foo_PREFIX \"{PLACEHOLDER}/Library\")\n");
    let package = CondaPackage::new("libfoo", "1.0").with("subdir", "win-64");
    channel.publish(package.file("Library/lib/cmake/Foo/FooConfig.cmake", config));
    let settings =
        "[conda]\nplatforms = ['linux-64', 'win-64']\n[dependencies]\nFoo.conda = 'libfoo'";
    let app = Project::new().settings(channel.provider() + settings).code(
        "find_package(Foo REQUIRED)\nfile(GLOB found ${Foo_PREFIX}/lib/cmake/Foo/*)\nmessage(${found})",
    );
    app.larder("lock").succeeds();

    let configured = app.on_windows().with_empty_store().larder("configure --locked").succeeds();

    configured.says("/prefix/Library/lib/cmake/Foo/FooConfig.cmake");
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn what_only_linux_has_is_named() {
    let channel = Channel::start();
    channel.publish(CondaPackage::new("tool", "1.0").executable("bin/tool", ""));
    let app = Project::new().settings(channel.provider() + "[toolchain]\nconda = ['tool']");
    app.larder("lock").succeeds();
    let (app, lock) = (app.on_windows(), app.read("larder.lock"));

    app.larder("configure").succeeds().says("[toolchain] holds only on Linux");
    app.larder("build --reproducible").exits(2).says("--reproducible does not work on Windows");

    assert_eq!(app.read("larder.lock"), lock);
}
