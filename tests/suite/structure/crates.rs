//! The crates of the workspace, and the order in which they may depend on each other.

use std::fs;
use std::path::Path;

use crate::support::Project;

pub const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

/// The crates' directories. Each crate may depend only on those in later rows.
const LAYERS: &[&[&str]] = &[
    &[""],
    &["pipeline"],
    &["reports", "server"],
    &["providers"],
    &["conda"],
    &["fetchers", "lockfiles", "registry-index"],
    &["core"],
    &["os"],
];

fn manifest(root: &Path, directory: &str) -> toml::Table {
    fs::read_to_string(root.join(directory).join("Cargo.toml")).unwrap().parse().unwrap()
}

/// The directory of each crate. That of the binary is empty.
pub fn directories(root: &Path) -> Vec<String> {
    let manifest = manifest(root, "");
    let members = manifest["workspace"]["members"].as_array().unwrap();
    let members = members.iter().map(|member| member.as_str().unwrap().to_owned());
    [String::new()].into_iter().chain(members).collect()
}

fn wrong_dependencies(root: &Path) -> Vec<String> {
    let layer = |directory: &str| LAYERS.iter().position(|row| row.contains(&directory));
    let mut faults = Vec::new();
    for directory in directories(root) {
        let Some(own_layer) = layer(&directory) else {
            faults.push(format!("{directory} has no place in LAYERS"));
            continue;
        };
        let manifest = manifest(root, &directory);
        let targets = manifest.get("target").and_then(toml::Value::as_table).into_iter().flatten();
        let sections = targets.filter_map(|(_, section)| section.as_table()).chain([&manifest]);
        let dependencies = sections.filter_map(|section| section.get("dependencies")?.as_table());
        for other in dependencies.flatten().filter_map(|(name, _)| name.strip_prefix("larder-")) {
            if layer(other).is_some_and(|other_layer| other_layer <= own_layer) {
                faults.push(format!("{directory} depends on {other}, which is not below it"));
            }
        }
    }
    faults
}

#[test]
fn crates_depend_only_on_lower_layers() {
    let faults = wrong_dependencies(REPOSITORY.as_ref());
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn a_dependency_upwards_or_sideways_is_found() {
    let sample = Project::new()
        .file("Cargo.toml", "workspace.members = ['core', 'server', 'new']")
        .file("core/Cargo.toml", "[dependencies]\nlarder-os = '1'\nlarder-server = '1'")
        .file("server/Cargo.toml", "[target.'cfg(unix)'.dependencies]\nlarder-reports = '1'");
    assert_eq!(
        wrong_dependencies(&sample.path("")),
        [
            "core depends on server, which is not below it",
            "server depends on reports, which is not below it",
            "new has no place in LAYERS",
        ]
    );
}
