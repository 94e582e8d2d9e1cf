//! Answers a call for a registry's package. The first such call has them all built, so that
//! independent packages build side by side. One that fails is an error only for a call that needs it.

use std::path::{Path, PathBuf};
use std::{env, thread};

use larder_core::{Error, Level, PackageName, Result};
use larder_providers::registry::add_line;
use larder_registry_index::{Range, Release, Version, Wanted};

use super::binaries::Binary;
use super::build::PackageBuild;
use super::calls::asked_at;
use super::checkout::{self, Checkouts};
use super::configurations::{self, Configuration};
use super::nested::NestedBuilds;
use super::schedule;
use super::selection::{BuildResults, Selection};
use super::state::Packages;
use super::toolchain::Toolchain;
use crate::cmake::text;
use crate::copies::Copies;
use crate::protocol::Provide;
use crate::sync::hold;

/// Each build runs several compilers, so more would only compete for memory.
const MOST_BUILDS_AT_ONCE: usize = 4;

/// Gives the code that leads the call to its package. For pkg-config, which names no package, it
/// only makes sure that all of them are there.
pub(crate) fn provide(
    packages: &Packages,
    copies: &Copies,
    nested: &dyn NestedBuilds,
    call: &Provide,
) -> Result<String> {
    hold(&packages.asked).insert(call.name.clone());
    let selection = packages.selection();
    let asked = call
        .name
        .parse()
        .ok()
        .and_then(|name: PackageName| selection.releases.get_key_value(&name));
    let enter =
        if selection.conda.environment().is_some() { "_larder_use_environment()\n" } else { "" };
    if let Some(code) = selection.conda.answer(&call.name) {
        return Ok(format!("{enter}{code}"));
    }
    let checkouts = checkout::find(&packages.cx, &selection, &call.checkouts)?;
    // Only its own version file can tell which version a checkout is.
    if let Some((name, release)) = asked.filter(|(name, _)| !checkouts.contains_key(name))
        && let Some(range) = range_that_rules_out(release, call)?
    {
        return refuse_version(packages, call, name, release, range);
    }
    let build = |Configuration { name, variables }| {
        let results = match &packages.assignment {
            Some(assignment) => {
                assignment.needs.iter().map(|it| (it.name.clone(), Ok(it.clone()))).collect()
            }
            None => {
                let toolchain = Toolchain::new(&packages.cx.run.project.store, &variables);
                build_all(packages, copies, nested, &selection, &checkouts, &toolchain, call)
            }
        };
        (name, results)
    };
    let builds = Vec::from_iter(configurations::split(&call.toolchain).into_iter().map(build));
    let results = builds[0].1.clone();
    let paths = |paths: Vec<PathBuf>| {
        paths.iter().map(|path| text::quote_path(path)).collect::<Vec<_>>().join(" ")
    };
    // pkg-config looks first in the entries that are named last, which are the main build's.
    let binaries = builds.iter().rev().flat_map(|(_, results)| results.values().flatten());
    let entries = binaries.map(|binary| binary.directory.clone()).collect();
    let mut code = format!("{enter}_larder_packages_are_built({})\n", paths(entries));
    let prefixes = paths(results.values().flatten().map(Binary::prefix).collect());
    code += &format!("set_property(GLOBAL APPEND PROPERTY _larder_package_prefixes {prefixes})\n");
    for (configuration, results) in builds.iter().skip(1) {
        let property = text::quote(format!("_larder_package_prefixes_{configuration}"));
        let prefixes = paths(results.values().flatten().map(Binary::prefix).collect());
        code += &format!("set_property(GLOBAL PROPERTY {property} {prefixes})\n");
    }
    let used = packages.entries().lock.packages;
    let patches = used.iter().flat_map(|entry| packages.cx.changes.patch_paths(&entry.name));
    let edited = checkouts.values().flat_map(|checkout| checkout.paths.iter().cloned());
    let inputs = paths(patches.chain(edited).collect());
    if !inputs.is_empty() {
        code +=
            &format!("set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS {inputs})\n");
    }
    let Some((name, _)) = asked else {
        // If one were left out, pkg-config would take the machine's copy in its place.
        return results.into_values().try_for_each(|result| result.map(drop)).map(|()| code);
    };
    let binary = results[name].clone().map_err(|error| error.asked_by(place_of(packages, call)))?;
    let needs = selection.needs[name].iter().filter_map(|it| results[it].as_ref().ok());
    let prefixes = [&binary].into_iter().chain(needs).map(Binary::prefix).collect();
    let config = binary.configs.get(name.as_str()).map_or(Path::new(""), PathBuf::as_path);
    let family = selection.needs[name].iter().chain([name]);
    code += &configurations::twins(&builds, family)
        .map_err(|error| error.asked_by(place_of(packages, call)))?;
    code += &format!("set(prefixes {})\n", paths(prefixes));
    Ok(format!("{code}set(config_directory {})\n", text::quote_path(config)))
}

fn place_of(packages: &Packages, call: &Provide) -> String {
    asked_at(&packages.cx.run.project, &packages.provenance, &call.site, &call.name)
}

/// The versions that a call takes, if the chosen one is not among them.
fn range_that_rules_out(release: &Release, call: &Provide) -> Result<Option<Range>> {
    let range = Wanted::parse(&call.version, call.is_exact)?.range(release.recipe.compatibility)?;
    // CMake knows no pre-releases.
    let version = release.version.to_string();
    let version: Version = version.split('-').next().unwrap_or_default().parse()?;
    Ok((!range.contains(&version)).then_some(range))
}

fn refuse_version(
    packages: &Packages,
    call: &Provide,
    name: &PackageName,
    release: &Release,
    range: Range,
) -> Result<String> {
    let exact = if call.is_exact { " EXACT" } else { "" };
    let written = format!("find_package({} {}{exact})", call.name, call.version);
    let error = Error::failed(format_args!(
        "{written} rules out {name} {}, the chosen version",
        release.version
    ))
    .detail(place_of(packages, call))
    .hint(format_args!(
        "set {name} = \"{range}\" under [dependencies]: {}",
        add_line(name, &range)
    ));
    if !call.is_required {
        packages.cx.diagnostics.say(Level::Warning, &error.to_string());
        return Ok(format!("set(objection {})\n", text::quote(error.message())));
    }
    packages.calls().narrowing = Some((name.clone(), range));
    Err(error)
}

fn build_all(
    packages: &Packages,
    copies: &Copies,
    nested: &dyn NestedBuilds,
    selection: &Selection,
    checkouts: &Checkouts,
    toolchain: &Toolchain,
    call: &Provide,
) -> BuildResults {
    let mut builds = hold(&selection.builds);
    let results = builds.entry((toolchain.key.clone(), call.build.clone())).or_insert_with(|| {
        let chosen = env::var("CMAKE_BUILD_PARALLEL_LEVEL").ok().and_then(|text| text.parse().ok());
        let cores = || thread::available_parallelism().map_or(2, |cores| cores.get().max(2));
        let slots: usize = chosen.filter(|&slots| slots > 0).unwrap_or_else(cores);
        schedule::run(&selection.needs, slots.min(MOST_BUILDS_AT_ONCE), |name, needs, running| {
            let jobs = &|| slots.div_ceil(running());
            let checkout = checkouts.get(name);
            PackageBuild {
                packages,
                copies,
                nested,
                selection,
                toolchain,
                name,
                checkout,
                needs,
                jobs,
            }
            .run(&call.build)
        })
    });
    results.clone()
}
