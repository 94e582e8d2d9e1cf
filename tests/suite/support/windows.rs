//! Lets a test on Linux drive the Windows builds of larder, CMake and Ninja under Wine.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

/// Whether every project is to use them, as in the portable part of the suite.
pub fn is_default() -> bool {
    env::var_os("LARDER_TEST_ON_WINDOWS").is_some()
}

/// The directory in which `larder`, `cmake`, `ninja` and others start their Windows builds.
pub fn programs() -> PathBuf {
    env::var_os("LARDER_TEST_WINDOWS_PROGRAMS").expect("run this with scripts/test-windows").into()
}

pub fn wine_variables() -> impl Iterator<Item = (OsString, OsString)> {
    env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("WINE"))
}

pub fn is_under_wine(command: &Command) -> bool {
    command.get_envs().any(|(name, _)| name == "WINEPREFIX")
}

/// Output with the line ends and the paths that it would have on Linux.
pub fn as_on_linux(text: &str) -> String {
    let is_json = serde_json::from_str::<serde_json::Value>(text).is_ok();
    let separator = if is_json { r"\\" } else { r"\" };
    text.replace("\r\n", "\n").replace(separator, "/").replace("Z:/", "/")
}
