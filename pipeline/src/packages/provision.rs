//! Answers a call for a registry's package. The first one has them all built, so that independent
//! packages build side by side; one that fails is an error only for a call that needs it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, thread};

use larder_core::{Error, Level, PackageName, Result, Sha256};
use larder_providers::registry::add_line;
use larder_registry_index::{Range, Release, Version, Wanted};

use super::binaries::Binary;
use super::build::Job;
use super::calls::asked_at;
use super::schedule;
use super::selection::Selection;
use super::toolchain::Toolchain;
use crate::cmake::text;
use crate::hook::Message;
use crate::session::{Session, hold};

type Results = BTreeMap<PackageName, Result<Binary>>;

/// What has been built, for each toolchain and build directory.
pub(super) type Builds = BTreeMap<(Sha256, PathBuf), Results>;

/// Each build runs several compilers, so more would only compete for memory.
const MOST_BUILDS_AT_ONCE: usize = 4;

/// Without a name, as for pkg-config, it only sees to it that the packages are there.
pub(super) fn provide(session: &Arc<Session>, message: &Message) -> Result<String> {
    let selection = session.packages.selection();
    let asked = message.name().ok().and_then(|name| selection.releases.get_key_value(&name));
    if let Some((name, release)) = asked
        && let Some(range) = range_that_rules_out(release, message)?
    {
        return object(session, message, name, release, range);
    }
    let results = match session.packages.assignment.get() {
        Some(assignment) => {
            assignment.needs.iter().map(|it| (it.name.clone(), Ok(it.clone()))).collect()
        }
        None => build_all(session, &selection, message)?,
    };
    let paths = |paths: Vec<PathBuf>| {
        paths.iter().map(|path| text::quote_path(path)).collect::<Vec<_>>().join(" ")
    };
    let entries = results.values().flatten().map(|binary| binary.directory.clone()).collect();
    let mut code = format!("_larder_packages_are_built({})\n", paths(entries));
    let Some((name, _)) = asked else {
        // Were one left out, pkg-config would take the machine's copy in its place.
        return results.into_values().try_for_each(|result| result.map(drop)).map(|()| code);
    };
    let binary =
        results[name].clone().map_err(|error| error.asked_by(asked_at(session, message)))?;
    let needs = selection.needs[name].iter().filter_map(|it| results[it].as_ref().ok());
    let prefixes = [&binary].into_iter().chain(needs).map(Binary::prefix).collect();
    let config = binary.configs.get(name.as_str()).map_or(Path::new(""), PathBuf::as_path);
    code += &format!("set(prefixes {})\n", paths(prefixes));
    Ok(format!("{code}set(config_directory {})\n", text::quote_path(config)))
}

/// The versions that a call takes, if the chosen one is not among them.
fn range_that_rules_out(release: &Release, message: &Message) -> Result<Option<Range>> {
    let wanted = Wanted::parse(message.get("version"), message.is_on("exact"))?;
    let range = wanted.range(release.recipe.compatibility)?;
    // CMake knows no pre-releases.
    let version = release.version.to_string();
    let version: Version = version.split('-').next().unwrap_or_default().parse()?;
    Ok((!range.contains(&version)).then_some(range))
}

fn object(
    session: &Session,
    message: &Message,
    name: &PackageName,
    release: &Release,
    range: Range,
) -> Result<String> {
    let exact = if message.is_on("exact") { " EXACT" } else { "" };
    let call = format!("find_package({} {}{exact})", message.get("name"), message.get("version"));
    let error = Error::failed(format_args!(
        "{call} rules out {name} {}, the chosen version",
        release.version
    ))
    .detail(asked_at(session, message))
    .hint(format_args!(
        "set {name} = \"{range}\" under [dependencies]: {}",
        add_line(name, &range)
    ));
    if !message.is_on("required") {
        session.say(Level::Warning, &error.to_string());
        return Ok(format!("set(objection {})\n", text::quote(error.message())));
    }
    hold(&session.packages.calls).narrowing = Some((name.clone(), range));
    Err(error)
}

fn build_all(session: &Arc<Session>, selection: &Selection, message: &Message) -> Result<Results> {
    let user = message.path("build");
    let toolchain = Toolchain::new(&message.items("toolchain")?);
    let mut builds = hold(&selection.builds);
    let results = builds.entry((toolchain.key.clone(), user.clone())).or_insert_with(|| {
        let chosen = env::var("CMAKE_BUILD_PARALLEL_LEVEL").ok().and_then(|text| text.parse().ok());
        let cores = || thread::available_parallelism().map_or(2, |cores| cores.get().max(2));
        let slots: usize = chosen.filter(|&slots| slots > 0).unwrap_or_else(cores);
        schedule::run(&selection.needs, slots.min(MOST_BUILDS_AT_ONCE), |name, needs, running| {
            let jobs = || slots.div_ceil(running());
            Job { session, selection, toolchain: &toolchain, name, needs, jobs: &jobs }.run(&user)
        })
    });
    Ok(results.clone())
}
