//! What a build sees of the toolchain's environment.
//!
//! The environment also holds all that its programs need, such as CMake's own curl and OpenSSL.
//! Those must stay off `PATH` and off a program's run path. So a directory beside the prefix has
//! links to the programs that were asked for, in `bin/`, and to the compilers' runtimes, in `lib/`.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use larder_conda::Environment;
use larder_core::{IoContext, Result, Sha256, files};
use larder_lockfiles::CondaPackage;

/// How the names of the packages start that a compiler is made of.
const COMPILER_PACKAGES: [&str; 6] = ["binutils", "clang", "gcc", "gfortran", "gxx", "llvm-tools"];
/// The pinned compiler finds these by itself. The machine's would take them from `PATH`.
const BACK_ENDS: [&str; 4] = ["as", "ld", "ld.bfd", "ld.gold"];
/// The names that CMake and Make try first, each with how those of its stand-ins end.
const DEFAULT_NAMES: [(&str, [&str; 2]); 2] =
    [("cc", ["/clang", "-gnu-cc"]), ("c++", ["/clang++", "-gnu-c++"])];
/// The libraries that a compiler links on its own, each without `lib` and `.so`.
const RUNTIMES: &str = "\
    stdc++ gcc_s gomp atomic itm quadmath gfortran asan hwasan lsan tsan ubsan c++ c++abi unwind omp";

/// Files of the prefix, by the names of their links.
type Links<'a> = BTreeMap<&'a OsStr, &'a Path>;

/// Makes the directory unless it is there, and gives its path.
pub(super) fn ensure(environment: &Environment, packages: &[&CondaPackage]) -> Result<PathBuf> {
    // Two lists of requests may have one solution.
    let is_shown = |package: &&&CondaPackage| {
        !package.requested_as.is_empty()
            || COMPILER_PACKAGES.iter().any(|start| package.name.starts_with(start))
    };
    let shown = Vec::from_iter(packages.iter().filter(is_shown).map(|package| &*package.name));
    let name = format!("front-{}", Sha256::of(shown.join(" ")).short());
    let front = environment.directory().join(name);
    if front.exists() {
        return Ok(front);
    }

    let prefix = environment.prefix();
    let mut programs = Vec::new();
    if let Some(target) = target_directory(&prefix)? {
        // Only here do `ar`, `strip` and the like have their plain names.
        programs.extend(files::children(&target.join("bin"))?);
    }
    programs.extend(shown.iter().flat_map(|package| environment.programs(package)));
    programs.retain(|path| !BACK_ENDS.iter().any(|name| path.ends_with(name)));
    let mut runtimes = files::children(&prefix.join("lib"))?;
    runtimes.retain(|path| is_runtime(&path.file_name().unwrap_or_default().to_string_lossy()));

    let draft = tempfile::tempdir_in(environment.directory()).at("create", &front)?;
    let made = draft.path().join("front");
    link_all(&made.join("bin"), with_default_names(by_name(&programs)), environment.directory())?;
    link_all(&made.join("lib"), by_name(&runtimes), environment.directory())?;
    match fs::rename(&made, &front) {
        // Another run may have been faster.
        Err(error) if !front.exists() => Err(error).at("create", &front),
        _ => Ok(front),
    }
}

/// The directory of the prefix that is named after the compilers' target, and holds their sysroot.
pub(super) fn target_directory(prefix: &Path) -> Result<Option<PathBuf>> {
    Ok(files::children(prefix)?.into_iter().find(|path| path.join("sysroot").is_dir()))
}

/// A program asks for the name with a version, except for LLVM's OpenMP.
fn is_runtime(file: &str) -> bool {
    let stem = file.strip_prefix("lib").and_then(|rest| rest.split_once(".so"));
    stem.is_some_and(|(stem, version)| {
        RUNTIMES.split_whitespace().any(|name| name == stem)
            && (stem == "omp" || version.starts_with('.'))
            && version.chars().all(|c| c == '.' || c.is_ascii_digit())
    })
}

/// Of two files with one name, the later is kept.
fn by_name(files: &[PathBuf]) -> Links<'_> {
    files.iter().filter_map(|path| Some((path.file_name()?, path.as_path()))).collect()
}

/// Only the packages `gcc` and `gxx` have `cc` and `c++`. Without those, CMake would take the machine's.
fn with_default_names(mut programs: Links) -> Links {
    for (name, ends) in DEFAULT_NAMES {
        let find = |end| programs.values().find(|path| path.to_string_lossy().ends_with(end));
        if let Some(&program) = ends.into_iter().find_map(find) {
            programs.entry(name.as_ref()).or_insert(program);
        }
    }
    programs
}

fn link_all(directory: &Path, links: Links, entry: &Path) -> Result<()> {
    fs::create_dir_all(directory).at("create", directory)?;
    for (name, file) in links {
        let target = Path::new("../..").join(file.strip_prefix(entry).unwrap_or(file));
        let link = directory.join(name);
        files::symlink(target, &link).at("create", &link)?;
    }
    Ok(())
}
