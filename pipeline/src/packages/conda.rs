//! The conda packages of a run: their solutions, their environment, and the names that it answers.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, iter};

use larder_conda::{Check, Environment, Request, Wanted, host_platform, names};
use larder_core::settings::{Extended, PROJECT_FILE};
use larder_core::{Error, IoContext, PackageName, Result, Settings, files};
use larder_lockfiles::CondaEnvironment::{Libraries, Toolchain};
use larder_lockfiles::{CondaPackage, Facts};
use larder_os::files::HAS_MODES;
use larder_registry_index::Solution;

use crate::cmake::text;
use crate::context::Context;
use crate::environments;
use crate::pinning::Pins;
use crate::sync::hold;

/// In the build directory: links to the programs of the requested packages.
const PROGRAMS: &str = "programs";

#[derive(Clone, Default)]
pub(super) struct Conda {
    /// What `[dependencies]` asks of the channels, with what this run has added.
    pub requests: Vec<Request>,
    /// What the lock is to hold, for all platforms.
    pub solutions: Facts<CondaPackage>,
    /// The `find_package` names that the environment answers, in lower case.
    pub names: BTreeSet<String>,
    installed: Option<Arc<Installed>>,
}

struct Installed {
    environment: Environment,
    /// This machine's solution, less what is left to the machine's own copies.
    packages: Facts<CondaPackage>,
    /// Whether the toolchain is from a channel too, and so has the libraries' C++ runtime.
    has_toolchain: bool,
}

/// The conda packages under `[dependencies]`.
pub(super) fn listed_requests(settings: &Settings) -> Result<Vec<Request>> {
    Request::all_in(&Extended::of(settings)?)
}

/// The names of the table that the lock answers with conda packages. A recipe that needs one keeps
/// that answer, so that no registry has to be asked whether it has the name.
pub(super) fn locked_for_recipes(locked: &Facts<CondaPackage>) -> BTreeSet<PackageName> {
    let libraries = locked.iter().filter(|package| package.environment == Libraries);
    let requested = libraries.flat_map(|package| &package.requested_as);
    requested.filter(|name| names::find(name.as_str()).is_some()).cloned().collect()
}

/// What a registry's package needs that no registry answers for, with its ranges.
fn left_to_conda<'a>(
    releases: &'a Solution,
    name: &PackageName,
) -> impl Iterator<Item = (&'a PackageName, &'a String)> + use<'a> {
    let release = &releases[name];
    release.recipe.dependencies.iter().filter(|(needed, _)| !release.needs.contains_key(*needed))
}

impl Conda {
    /// Solves for the `requests` and for what the registry's `releases` need, and installs the result.
    /// The names for which `is_preferred` holds are left to the machine, and added to `preferred`.
    pub fn select(
        cx: &Context,
        pins: &Pins,
        requests: Vec<Request>,
        releases: &Solution,
        is_preferred: &dyn Fn(&PackageName) -> bool,
        preferred: &mut BTreeSet<PackageName>,
    ) -> Result<Self> {
        let mut all = requests.clone();
        for (name, range) in releases.keys().flat_map(|name| left_to_conda(releases, name)) {
            all.extend(requests_of_recipe(&requests, name, range)?);
        }
        let (left_out, listed): (Vec<_>, Vec<_>) =
            all.iter().map(|request| request.name.clone()).partition(is_preferred);
        preferred.extend(left_out.iter().cloned());
        if listed.is_empty() {
            return Ok(Self { requests, ..Self::default() });
        }
        let toolchain = hold(&pins.facts).conda.clone();
        let wanted = Wanted { environment: Libraries, requests: &all, toolchain: &toolchain };
        let solutions = environments::solve(&cx.run, pins.channels()?, &wanted)?;

        let mut packages = solutions.clone();
        packages.retain(|package| package.platform == host_platform());
        packages.drop_requests(&left_out);
        let environment =
            environments::install(&cx.run, pins.resolver()?, &packages, Libraries, Check::Files)?;
        // A machine's copy of what a listed package needs would be a second one in the program.
        let mut needed = answerable(&environment, &packages);
        needed.retain(|name| !is_preferred(name) && !releases.contains_key(name));
        let names = listed.iter().chain(&needed).map(PackageName::to_string).collect();
        let has_toolchain = !toolchain.solution(Toolchain, host_platform()).is_empty();
        let installed = Installed { environment, packages, has_toolchain };
        Ok(Self { requests, solutions, names, installed: Some(Arc::new(installed)) })
    }

    /// What the build of a registry's package sees: nothing, unless one of `family` needs a conda package.
    pub fn seen_by<'a>(
        &self,
        releases: &Solution,
        mut family: impl Iterator<Item = &'a PackageName>,
    ) -> Self {
        let is_answered = |(name, _): (&PackageName, _)| self.names.contains(name.as_str());
        if family.any(|name| left_to_conda(releases, name).any(is_answered)) {
            self.clone()
        } else {
            Self::default()
        }
    }

    pub fn environment(&self) -> Option<&Environment> {
        self.installed.as_ref().map(|installed| &installed.environment)
    }

    /// Gets the build directory ready for a configure, and gives the code with which that starts.
    pub fn prelude(&self, cx: &Context) -> Result<String> {
        let mut programs = cx.run.state.path(PROGRAMS);
        let Some(Installed { environment, packages, has_toolchain }) = self.installed.as_deref()
        else {
            files::remove(&programs)?;
            return Ok("unset(_LARDER_ENVIRONMENT CACHE)\n".into());
        };
        let requested = packages.iter().filter(|package| !package.requested_as.is_empty());
        if HAS_MODES {
            let all = requested.flat_map(|it| environment.programs(&it.name));
            link_programs(&programs, all.collect())?;
        } else {
            // A program finds its libraries only beside itself.
            programs = installation(environment).join("bin");
        }
        let runtime = packages.iter().find(|package| package.name == "libstdcxx" && !has_toolchain);
        let (prefix, witness) = (environment.prefix(), environment.witness());
        let hook = cx.run.state.path("conda.cmake");
        let [hook, prefix, witness, programs] =
            [&hook, &prefix, &witness, &programs].map(|it| text::quote_path(it));
        let runtime = text::quote(runtime.map_or("", |package| &package.version));
        Ok(format!(
            "include({hook})\n_larder_enter_environment({prefix} {witness} {programs} {runtime})\n\
             set_property(GLOBAL APPEND PROPERTY _larder_environment_prefixes {prefix})\n"
        ))
    }

    /// The error for a call that the environment was to answer and did not. `None` for another name.
    pub fn mismatch(&self, name: &str) -> Option<Error> {
        let lower = name.to_ascii_lowercase();
        let installed = self.installed.as_deref().filter(|_| self.names.contains(&lower))?;
        let is_for_it =
            |package: &&CondaPackage| package.requested_as.iter().any(|it| it.as_str() == lower);
        let chosen = installed.packages.iter().filter(is_for_it);
        let chosen = Vec::from_iter(chosen.map(|it| format!("{} {}", it.name, it.version)));
        let error = Error::failed(format_args!(
            "the conda packages do not have the `{name}` that this call asks for"
        ));
        let spelling = larder_conda::names::find(name).map(|row| row.name).filter(|it| *it != name);
        Some(if let Some(spelling) = spelling {
            error.hint(format_args!("letter case matters here: write `find_package({spelling})`"))
        } else if chosen.is_empty() {
            error.detail("they answer for it since one of them needs it").hint(format_args!(
                "to choose its version, list `{name}` under [dependencies] in {PROJECT_FILE}"
            ))
        } else {
            error.field("chosen", chosen.join(", ")).hint(format_args!(
                "change its line in {PROJECT_FILE}: the call may want another version, or files of a further package"
            ))
        })
    }

    /// The code that leads a call to the environment, if that answers for the name.
    pub fn answer(&self, name: &str) -> Option<String> {
        let name = name.to_ascii_lowercase();
        let environment = self.environment().filter(|_| self.names.contains(&name))?;
        let config = environment.configs().remove(&*name).unwrap_or_default();
        let (prefix, config) =
            (text::quote_path(&installation(environment)), text::quote_path(&config));
        Some(format!("set(prefixes {prefix})\nset(config_directory {config})\n"))
    }
}

/// Where `lib` and `include` are. Packages for Windows have them below `Library`.
fn installation(environment: &Environment) -> PathBuf {
    let prefix = environment.prefix();
    if host_platform().starts_with("win-") { prefix.join("Library") } else { prefix }
}

/// The requests by which a recipe's dependency on `name` is met: by its line, or else by the table.
fn requests_of_recipe(listed: &[Request], name: &PackageName, range: &str) -> Result<Vec<Request>> {
    let packages = match listed.iter().find(|request| request.name == *name) {
        Some(request) => vec![request.package.as_str()],
        None => names::find(name.as_str()).map(|row| row.packages).unwrap_or_default(),
    };
    let ranges = iter::once(range).chain(iter::repeat("*"));
    iter::zip(packages, ranges)
        .map(|(package, range)| Request::with_range(name.clone(), package, range))
        .collect()
}

/// The `find_package` names for which an environment has all that it takes.
fn answerable(environment: &Environment, packages: &Facts<CondaPackage>) -> Vec<PackageName> {
    let present = BTreeSet::from_iter(packages.iter().map(|package| package.name.as_str()));
    let rows = names::all().filter(|row| row.packages.iter().all(|it| present.contains(it)));
    let all = environment.configs().into_keys().chain(rows.map(|row| row.name));
    all.filter_map(|name| name.parse().ok()).collect()
}

/// Makes `directory` hold a link to each program, and nothing else.
fn link_programs(directory: &Path, programs: Vec<PathBuf>) -> Result<()> {
    let link_of =
        |program: PathBuf| (directory.join(program.file_name().unwrap_or_default()), program);
    let mut wanted = BTreeMap::from_iter(programs.into_iter().map(link_of));
    for link in files::children(directory)? {
        if fs::read_link(&link).ok().as_ref() == wanted.get(&link) {
            wanted.remove(&link);
        } else {
            files::remove(&link)?;
        }
    }
    fs::create_dir_all(directory).at("create", directory)?;
    wanted.iter().try_for_each(|(link, program)| files::symlink(program, link).at("create", link))
}
