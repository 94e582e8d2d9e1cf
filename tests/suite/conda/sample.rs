//! A channel with a few made-up packages, and a project on them.

use std::fs;
use std::path::PathBuf;

use crate::support::{Channel, CondaPackage, Project};

pub const FOO: &str = "Foo = { conda = 'libfoo', version = '^1' }";

/// `libfoo` needs `libbase`. Each is found by its name without `lib`, capitalised.
pub fn channel() -> Channel {
    let channel = Channel::start();
    channel.publish(foo("1.0"));
    channel.publish(foo("2.0"));
    channel.publish(CondaPackage::config("libbase", "Base", "1.0"));
    channel.publish(CondaPackage::config("libother", "Other", "1.0").with("subdir", "noarch"));
    channel
}

pub fn foo(version: &str) -> CondaPackage {
    CondaPackage::config("libfoo", "Foo", version).depends("libbase >=1")
}

/// Further tables may follow the `lines` of `[dependencies]`.
pub fn settings(channel: &Channel, lines: &str) -> String {
    format!("{}[dependencies]\n{lines}\n", channel.provider())
}

/// A project that requires `Foo`, and says which version it found and where.
pub fn app(channel: &Channel) -> Project {
    Project::new().settings(settings(channel, FOO)).code(
        "find_package(Foo REQUIRED)\nmessage(STATUS \"Foo ${Foo_VERSION} in ${Foo_PREFIX}.\")",
    )
}

/// "NAME VERSION" of each package that the lock has for a platform.
pub fn locked(app: &Project, platform: &str) -> Vec<String> {
    let mut blocks = app.lock_entries("conda");
    blocks.retain(|block| block["platform"].as_str() == Some(platform));
    let word = |block: &toml::Value, key: &str| block[key].as_str().unwrap().to_owned();
    blocks.iter().map(|block| word(block, "name") + " " + &word(block, "version")).collect()
}

/// All that the store has in the place of environments.
pub fn environments(app: &Project) -> Vec<PathBuf> {
    let entries = fs::read_dir(app.store().join("cache/conda")).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// The prefix of the store's only environment.
#[track_caller]
pub fn prefix(app: &Project) -> PathBuf {
    let [environment] = <[PathBuf; 1]>::try_from(environments(app)).unwrap();
    environment.join("prefix")
}
