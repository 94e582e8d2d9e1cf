//! The calls that are bound to fail next, so that `--add-missing` needs no configure for each.
//!
//! CMake stops at the first required package that is missing. With `system = "deny"`, a required
//! call that directly follows it would run, and would find nothing either. This holds only if the
//! project has no copy of its own, so any sign of one leaves the call to the next configure.

use std::{env, fs};

use super::lists::is_tool;
use super::policy::is_allowed;
use super::state::Packages;
use crate::cmake::{self, listfile};
use crate::protocol::{PackageCall, Way};

const SEARCH_PATHS: [&str; 2] = ["CMAKE_PREFIX_PATH", "CMAKE_MODULE_PATH"];

pub(super) fn doomed_after(packages: &Packages, failed: &PackageCall) -> Vec<PackageCall> {
    let run = &packages.cx.run;
    let file = packages.provenance.file_of(&failed.site, &failed.name);
    let top = run.project.directory.join("CMakeLists.txt");
    let is_plain = failed.way == Way::Confined && failed.outer_way.is_none();
    let (true, Ok(code), Ok(top)) = (is_plain, fs::read(file), fs::read(top)) else {
        return Vec::new();
    };
    let text = String::from_utf8_lossy(&[code.as_slice(), &top].concat()).to_uppercase();
    let is_set = |variable: &str| {
        let cached = cmake::cached(run.state.build(), variable);
        // The hook itself enters by the cache's module path.
        let is_cached = variable != "CMAKE_MODULE_PATH"
            && cached.is_some_and(|value| !value.is_empty() && !value.ends_with("-NOTFOUND"));
        is_cached || text.contains(&variable.to_uppercase()) || env::var_os(variable).is_some()
    };
    if SEARCH_PATHS.into_iter().any(is_set) {
        return Vec::new();
    }
    let declared = packages.provenance.sightings_of_all_passes();
    let is_doomed = |call: &PackageCall| {
        let name = &call.name;
        !is_tool(name)
            && !is_allowed(&run.project.settings, name)
            && ![format!("{name}_ROOT"), format!("{name}_DIR")].iter().any(|it| is_set(it))
            && !declared.iter().any(|it| it.name.as_str().eq_ignore_ascii_case(name))
            && !packages.calls().all.iter().any(|it| it.asked.name.eq_ignore_ascii_case(name))
    };
    let calls = required_after(&code, &failed.name)
        .into_iter()
        .map(|(name, version, is_exact)| PackageCall { name, version, is_exact, ..failed.clone() });
    calls.filter(is_doomed).collect()
}

/// The name, the version and the `EXACT` of each required call in the unbroken run of `find_package`
/// commands after the one call for `name`. A call with a variable or with paths is left out.
fn required_after(code: &[u8], name: &str) -> Vec<(String, String, bool)> {
    let calls = Vec::from_iter(listfile::commands(code).into_iter().map(|command| {
        let words = command.arguments.into_iter().map(|it| String::from_utf8_lossy(&code[it.span]));
        (command.name == "find_package").then(|| Vec::from_iter(words.map(String::from)))
    }));
    let is_it =
        |call: &Option<Vec<String>>| call.iter().flatten().next().is_some_and(|it| it == name);
    let parts = Vec::from_iter(calls.split(is_it));
    let [_, following] = parts.as_slice() else { return Vec::new() };
    let read = |words: &Vec<String>| {
        let has = |keyword: &str| words.iter().any(|word| word == keyword);
        let is_literal = words.iter().all(|word| !word.contains(['$', '"', '[']));
        if !is_literal || !has("REQUIRED") || ["HINTS", "NAMES", "PATHS"].into_iter().any(has) {
            return None;
        }
        let version = words.get(1).filter(|word| word.starts_with(|c: char| c.is_ascii_digit()));
        Some((words.first()?.clone(), version.cloned().unwrap_or_default(), has("EXACT")))
    };
    following.iter().map_while(Option::as_ref).filter_map(read).collect()
}

#[test]
fn only_calls_that_are_sure_to_run_are_taken() {
    for (code, expected) in [
        ("f(a REQUIRED) f(b 1.2 EXACT REQUIRED) f(c) f(d REQUIRED)", "b1.2! d"),
        ("f(a) if(WIN32) f(b REQUIRED) endif() f(c REQUIRED)", ""),
        ("if(A) f(a) f(b REQUIRED) else() f(a) endif()", ""),
        ("f(a) f(${b} REQUIRED) f(c REQUIRED PATHS here) f(d REQUIRED)", "d"),
        ("f(b REQUIRED)", ""),
    ] {
        let code = format!(" {code}").replace(" f(", "\nfind_package(");
        let shown =
            required_after(code.as_bytes(), "a").into_iter().map(|(name, version, is_exact)| {
                format!("{name}{version}{}", if is_exact { "!" } else { "" })
            });
        assert_eq!(Vec::from_iter(shown).join(" "), expected, "{code}");
    }
}
