//! `larder upgrade`.

use std::collections::BTreeMap;
use std::sync::Arc;

use larder_core::settings::Extended;
use larder_core::{Error, ErrorKind, Level, PackageName, Reporter, Result, Settings, Source, text};
use larder_lockfiles::{Change, Document, Lock, Package};
use larder_pipeline::commands::{self, CondaUpgrade, Upgrade as Step};
use larder_registry_index::Version;
use larder_reports::outdated::Target;

use super::arguments::{CmakeArgs, PackageArgs};
use crate::left_out;
use crate::terminal;
use crate::upstreams::Upstreams;

/// Move declared versions to newer ones, by editing the declaration or writing an override
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder upgrade --dry-run          Show the edits for every newer version
  larder upgrade fmt
  larder upgrade fmt@11.0.2 zlib")]
pub struct Upgrade {
    /// The packages, each with a version or a tag [default: all, each to its newest release]
    #[arg(value_name = "NAME[@VERSION]")]
    packages: Vec<String>,
    /// Print the edits as a diff, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    cmake: CmakeArgs,
}

impl Upgrade {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let request = self.cmake.request(PackageArgs::default())?;
        let project = request.project()?;
        let Document { lock, annex } = project.lockfile.require_document()?;
        let (in_conda, others) = split_off_conda(&self.packages, &project.settings)?;
        left_out::check_upgrade(&others, &lock, &annex)?;
        let asked = if others.is_empty() && !self.packages.is_empty() {
            Vec::new()
        } else {
            chosen(&others, &lock, &project.lockfile.name())?
        };
        if request.mode.offline {
            return Err(Error::new(ErrorKind::Offline, "an upgrade has to ask for new versions")
                .hint("run it without --offline, --frozen and LARDER_OFFLINE"));
        }
        let upstreams = Upstreams::new(&project, false, reporter)?;
        let targets = upstreams.targets(&asked);
        let steps = steps(&asked, targets, !self.packages.is_empty(), &**reporter)?;
        let conda = match CondaUpgrade::plan(&in_conda, &project, &annex.conda, &upstreams.channels)
        {
            Err(error) if self.packages.is_empty() => {
                let error = error.context("cannot check the conda packages");
                reporter.say(Level::Warning, &error.to_string());
                CondaUpgrade::default()
            }
            plan => plan?,
        };
        if steps.is_empty() && conda.is_empty() {
            reporter.say(Level::Status, "Nothing to upgrade");
            return Ok(());
        }
        if self.dry_run {
            for Step { entry, from, to, .. } in &steps {
                reporter
                    .say(Level::Status, &format!("Would upgrade {}: {from} → {to}", entry.name));
            }
            let diff = commands::preview_upgrade(request, &steps, reporter)?
                + &conda.preview(&project, &**reporter)?;
            return terminal::print(terminal::printable(&diff));
        }
        print(&commands::upgrade(request.clone(), &steps, reporter)?)?;
        print(&conda.apply(request, reporter)?)
    }
}

fn print(changes: &[Change]) -> Result<()> {
    let lines: String = changes.iter().map(|change| format!("{change}\n")).collect();
    terminal::print(terminal::printable(&lines))
}

type CondaLines = BTreeMap<PackageName, Option<Version>>;

/// The conda lines of `[dependencies]` that the arguments name, by either name, each with the version
/// that it is given; and the other arguments.
fn split_off_conda(arguments: &[String], settings: &Settings) -> Result<(CondaLines, Vec<String>)> {
    let listed = Extended::of(settings)?.dependencies;
    let lines = listed.iter().filter_map(|(name, it)| Some((name, it.conda_packages().next()?.0)));
    if arguments.is_empty() {
        return Ok((lines.map(|(name, _)| (name.clone(), None)).collect(), Vec::new()));
    }
    let (mut named, mut others) = (CondaLines::new(), Vec::new());
    for argument in arguments {
        let (given, version) =
            argument.split_once('@').map_or((&**argument, None), |(a, b)| (a, Some(b)));
        let is_named = |(name, package): &(&PackageName, &str)| {
            given.eq_ignore_ascii_case(name.as_str()) || given.eq_ignore_ascii_case(package)
        };
        if let Some((name, _)) = lines.clone().find(is_named) {
            named.insert(name.clone(), version.map(str::parse).transpose()?);
        } else {
            others.push(argument.clone());
        }
    }
    Ok((named, others))
}

/// The entries that the arguments name, each with the version that it is given.
fn chosen<'a>(
    arguments: &'a [String],
    lock: &'a Lock,
    file: &str,
) -> Result<Vec<(&'a Package, Option<&'a str>)>> {
    if arguments.is_empty() {
        return Ok(lock.packages.iter().map(|package| (package, None)).collect());
    }
    let mut chosen = Vec::new();
    for argument in arguments {
        let (name, version) = match argument.split_once('@') {
            Some((name, "")) => {
                let message = format!("`{name}@` lacks a version");
                return Err(Error::new(ErrorKind::Usage, message));
            }
            Some((name, version)) => (name, Some(version)),
            None => (argument.as_str(), None),
        };
        let is_named = |package: &Package| package.name.as_str().eq_ignore_ascii_case(name);
        if chosen.iter().any(|&(package, _)| is_named(package)) {
            return Err(Error::new(ErrorKind::Usage, format_args!("`{name}` is named twice")));
        }
        if !lock.packages.iter().any(is_named) {
            let error =
                Error::new(ErrorKind::Missing, format_args!("{file} has no package `{name}`"));
            return Err(
                match text::closest(name, lock.packages.iter().map(|it| it.name.as_str())) {
                    Some(likely) => error.hint(format_args!("did you mean `{likely}`?")),
                    None => error,
                },
            );
        }
        chosen.extend(lock.packages.iter().filter(|it| is_named(it)).map(|it| (it, version)));
    }
    Ok(chosen)
}

/// A package that cannot be checked is an error if it `is_named`.
fn steps(
    asked: &[(&Package, Option<&str>)],
    targets: Vec<Result<Target>>,
    is_named: bool,
    reporter: &dyn Reporter,
) -> Result<Vec<Step>> {
    let (mut steps, mut unchecked) = (Vec::new(), String::new());
    for (&(package, version), target) in asked.iter().zip(targets) {
        let name = &package.name;
        match target {
            Ok(Target::Other { from, to, commit }) => {
                let mut step = Step::new(package.clone(), from, to);
                (step.commit, step.is_named, step.is_exact) = (commit, is_named, version.is_some());
                steps.push(step);
            }
            Ok(Target::Unknown(reason)) if is_named => {
                let error = Error::failed(format_args!("cannot upgrade `{name}`: {reason}"));
                return Err(match (version, package.pin.source()) {
                    (None, Source::Git(_)) => error.hint(name_a_version(package)),
                    (None, source) if source.version().is_some() => {
                        error.hint(name_a_version(package))
                    }
                    _ => error.hint("edit its declaration, and run `larder lock`"),
                });
            }
            Ok(Target::Unknown(reason)) => unchecked += &format!("\n  {name}: {reason}"),
            Ok(_) => {}
            Err(error) if is_named => return Err(error),
            Err(error) => {
                let error = error.context(format_args!("cannot check `{name}`"));
                reporter.say(Level::Warning, &error.to_string());
            }
        }
    }
    if !unchecked.is_empty() {
        reporter.say(Level::Note, &format!("these have no newest version to go to{unchecked}"));
    }
    Ok(steps)
}

fn name_a_version(package: &Package) -> String {
    format!("name the version, as in `larder upgrade {}@VERSION`", package.name)
}
