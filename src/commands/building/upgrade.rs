//! `larder upgrade`.

use std::sync::Arc;

use larder_core::{Error, ErrorKind, Level, Reporter, Result, Source, text};
use larder_lockfiles::{Document, Lock, Package};
use larder_pipeline::commands::{self, Upgrade as Step};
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
        left_out::check_upgrade(&self.packages, &lock, &annex, &**reporter)?;
        let asked = chosen(&self.packages, &lock, &project.lockfile.name())?;
        if request.mode.offline {
            return Err(Error::new(ErrorKind::Offline, "an upgrade has to ask for new versions")
                .hint("run it without --offline, --frozen and LARDER_OFFLINE"));
        }
        let upstreams = Upstreams::new(&project, false, reporter)?;
        let targets = upstreams.targets(&asked);
        let steps = steps(&asked, targets, !self.packages.is_empty(), &**reporter)?;
        if steps.is_empty() {
            reporter.say(Level::Status, "Nothing to upgrade");
            return Ok(());
        }
        if self.dry_run {
            for Step { entry, from, to, .. } in &steps {
                reporter
                    .say(Level::Status, &format!("Would upgrade {}: {from} → {to}", entry.name));
            }
            let diff = commands::preview_upgrade(request, &steps, reporter)?;
            return terminal::print(terminal::printable(&diff));
        }
        let changes = commands::upgrade(request, &steps, reporter)?;
        let lines: String = changes.iter().map(|change| format!("{change}\n")).collect();
        terminal::print(terminal::printable(&lines))
    }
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
