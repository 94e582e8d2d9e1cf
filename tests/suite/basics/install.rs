//! `cargo install --git URL` must find the package without being told its name.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// The manifests that Cargo finds in a repository: it skips hidden directories and `target`.
fn manifests(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).unwrap().map(Result::unwrap);
    let below = entries.flat_map(|entry| match entry.file_name().to_string_lossy().as_ref() {
        "Cargo.toml" => vec![entry.path()],
        name if name == "target" || name.starts_with('.') => Vec::new(),
        _ if entry.file_type().unwrap().is_dir() => manifests(&entry.path()),
        _ => Vec::new(),
    });
    below.collect()
}

#[test]
fn the_repository_has_one_binary() {
    let mut binaries = Vec::new();
    for manifest in manifests(Path::new(env!("CARGO_MANIFEST_DIR"))) {
        let mut cargo = Command::new(env!("CARGO"));
        let output = cargo.arg("read-manifest").arg("--manifest-path").arg(manifest).output();
        let package: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
        let targets = package["targets"].as_array().unwrap().iter();
        let found = targets.filter(|target| target["kind"][0] == "bin");
        binaries.extend(found.map(|target| target["name"].clone()));
    }
    assert_eq!(binaries, ["larder"]);
}
