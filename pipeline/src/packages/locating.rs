//! Works out where the package lies that a `find_package` call has found, and whether it may be used.

use std::path::{Path, PathBuf};

use larder_core::files;

use crate::protocol::{CallResult, Findings, PackageCall, Way};

/// Libraries that come with the compiler. A package that names them does not consist of them.
const RUNTIME: [&str; 11] =
    ["c", "m", "dl", "rt", "util", "pthread", "atomic", "stdc++", "stdc++fs", "c++", "c++abi"];

/// `denies_system` is whether the policy forbids the machine's libraries.
pub(super) fn result(call: &PackageCall, findings: &Findings, denies_system: bool) -> CallResult {
    let (has_own_part, path) = match call.way {
        Way::Declared => (true, None),
        Way::Tool => (false, program(&call.name, findings)),
        _ => {
            let directories = Vec::from_iter(paths(findings.values("own")).map(normal));
            let is_own = |path: &&Path| directories.iter().any(|it| normal(path).starts_with(it));
            let (own, foreign): (Vec<_>, Vec<_>) = parts(findings).into_iter().partition(is_own);
            (!own.is_empty(), foreign.first().copied())
        }
    };
    let is_forbidden = match call.way {
        Way::Confined => denies_system,
        Way::Registry => denies_system || !has_own_part,
        _ => false,
    };
    CallResult {
        is_found: true,
        version: findings.values("version").next().map(str::to_owned),
        is_refused: is_forbidden && path.is_some(),
        path: path.map(Path::to_owned),
    }
}

fn program<'a>(name: &str, findings: &'a Findings) -> Option<&'a Path> {
    let label = if name.eq_ignore_ascii_case("PkgConfig") { "pkg-config" } else { "program" };
    paths(findings.values(label)).next()
}

/// The config file, libraries or include directories of the package, from the first of its
/// variables that name any. What else a config file looks for is that package's own affair.
fn parts(findings: &Findings) -> Vec<&Path> {
    let is_for_headers = |variable: &str| variable.to_uppercase().contains("INCLUDE");
    let searched = |for_headers: bool| {
        let entries = findings.searched().filter(move |it| is_for_headers(it.0) == for_headers);
        paths(entries.map(|(_, value)| value))
    };
    let of = |label| paths(findings.values(label));
    let is_config = |path: &&Path| path.extension().is_some_and(|it| it == "cmake" || it == "cps");
    let groups: [Vec<&Path>; 6] = [
        of("config").filter(is_config).collect(),
        searched(false).filter(is_library).chain(searched(true)).collect(),
        of("library").filter(is_library).collect(),
        of("include").collect(),
        of("libraries").filter(is_library).collect(),
        of("includes").collect(),
    ];
    let mut existing = groups.into_iter().map(|mut group| {
        group.retain(|path| path.exists());
        group
    });
    existing.find(|group| !group.is_empty()).unwrap_or_default()
}

/// The absolute paths in some lists.
fn paths<'a>(lists: impl Iterator<Item = &'a str>) -> impl Iterator<Item = &'a Path> {
    lists.flat_map(|list| list.split(';')).map(Path::new).filter(|path| path.is_absolute())
}

fn normal(path: &Path) -> PathBuf {
    files::normalise(path, "")
}

fn is_library(path: &&Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let unversioned = name.trim_end_matches(|c: char| c == '.' || c.is_ascii_digit());
    match unversioned.strip_suffix(".so").or_else(|| name.strip_suffix(".a")) {
        Some(stem) => !stem.strip_prefix("lib").is_some_and(|stem| RUNTIME.contains(&stem)),
        None => name.ends_with(".dylib") || name.ends_with(".cps"),
    }
}

#[test]
fn a_library_is_known_by_its_name_and_is_not_the_compilers() {
    for (name, expected) in [
        ("libz.so", true),
        ("libz.so.1.2.13", true),
        ("libz.a", true),
        ("libz.1.dylib", true),
        ("libmd.so", true),
        ("libm.so.6", false),
        ("libstdc++fs.a", false),
        ("libz.a.1", false),
        ("protoc", false),
    ] {
        assert_eq!(is_library(&&*Path::new("/usr/lib").join(name)), expected, "{name}");
    }
}
