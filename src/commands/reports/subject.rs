//! What a report is made from: a project's lock, its sources, and what a configure saw.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use larder_core::{Access, Error, ErrorKind, Level, Object, Pin, Reporter, Result, Sighting};
use larder_lockfiles::{Annex, Document, Lock, Package};
use larder_pipeline::Project;
use larder_providers::Resolver;
use larder_reports::licenses::{self, Licenses};
use serde::Serialize;

use crate::project::{ModeArgs, ProjectArgs};
use crate::terminal;
use crate::upstreams::Upstreams;

#[derive(clap::Args)]
pub struct SubjectArgs {
    #[command(flatten)]
    project: ProjectArgs,

    #[command(flatten)]
    mode: ModeArgs,
}

pub struct Subject {
    pub project: Project,
    pub lock: Lock,
    pub annex: Annex,
    offline: bool,
    reporter: Arc<dyn Reporter>,
}

impl SubjectArgs {
    pub fn open(&self, reporter: &Arc<dyn Reporter>) -> Result<Subject> {
        let project = self.project.open()?;
        let Document { lock, annex } = project.lockfile.require_document()?;
        project.lockfile.warn_of_secrets(&**reporter);
        Ok(Subject {
            project,
            lock,
            annex,
            offline: self.mode.mode().offline,
            reporter: reporter.clone(),
        })
    }
}

impl Subject {
    pub fn resolver(&self) -> Result<Resolver> {
        let Project { directory, settings, store, .. } = &self.project;
        let resolver =
            Resolver::new(store.clone(), settings, directory, self.offline, self.reporter.clone())?;
        Ok(resolver.with_headers_of(&self.annex))
    }

    pub fn upstreams(&self) -> Result<Upstreams> {
        Upstreams::new(&self.project, self.offline, &self.reporter)
    }

    /// Fetches the packages that the store lacks, so that the answer depends on the lock alone.
    pub fn licenses(&self) -> Result<Licenses<'_>> {
        self.detect_licenses(false)
    }

    /// Only a build or a mirror can supply the files of a download command. If they are missing,
    /// that is an error where the caller `needs_all` licences, and otherwise a warning.
    pub fn detect_licenses(&self, needs_all: bool) -> Result<Licenses<'_>> {
        let settings = &self.project.settings.licenses;
        let resolver = self.resolver()?;
        // A clone that a build directory has resolved has only its files, which are in the store.
        let is_stored = |package: &&Package| {
            self.project.store.contains(&Object::Tree(package.pin.tree().clone()))
                && matches!(&package.pin, Pin::Git(pin) if pin.objects.is_none())
        };
        let packages = self.lock.packages.iter().filter(|it| !is_stored(it)).cloned();
        let (commands, packages): (Vec<_>, _) =
            packages.partition(|package| matches!(package.pin, Pin::Command(_)));
        resolver.ensure_all(&Lock { packages, ..Lock::default() })?;
        for package in commands {
            if let Err(error) = resolver.ensure(&package.name, &package.pin, &Access::default()) {
                let error =
                    error.context(format_args!("the licence of `{}` is unknown", package.name));
                if needs_all && !settings.package.contains_key(&package.name) {
                    return Err(error.hint(
                        "run `larder build` first, or give its licence under [licenses.package]",
                    ));
                }
                self.reporter.say(Level::Warning, &error.to_string());
            }
        }
        for error in licenses::fetch_downloads(&self.lock, &resolver) {
            self.reporter.say(Level::Warning, &error.to_string());
        }
        licenses::fetch_conda_packages(&self.annex, &resolver)?;
        let store = &self.project.store;
        Licenses::detect(&self.lock, store, settings)?.with_conda(&self.annex, store, settings)
    }
}

#[derive(clap::Args)]
pub struct BuildArgs {
    /// A configured build directory, which knows where each declaration is [default: build]
    #[arg(short = 'B', value_name = "DIR")]
    build: Option<PathBuf>,
}

impl BuildArgs {
    /// `None` if no directory was named and the default one was not configured for this project.
    pub fn sightings(&self, project: &Project) -> Result<Option<Vec<Sighting>>> {
        let Some(build) = &self.build else {
            let belongs = |all: &Vec<Sighting>| {
                all.iter().any(|seen| seen.file.starts_with(&project.directory))
            };
            return match Sighting::read_all("build".as_ref())?.filter(belongs) {
                None => Sighting::read_all(&project.directory.join("build")),
                found => Ok(found),
            };
        };
        Sighting::read_all(build)?.map(Some).ok_or_else(|| not_configured(build))
    }
}

pub fn not_configured(build: &Path) -> Error {
    let build = build.display();
    Error::new(ErrorKind::Missing, format_args!("larder has not configured {build}"))
        .hint(format_args!("run `larder configure -B {build}`"))
}

#[derive(clap::Args)]
pub struct OutputArgs {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

impl OutputArgs {
    pub fn print(&self, report: &(impl Display + Serialize)) -> Result<()> {
        terminal::print(if self.json { larder_reports::json(report) } else { report.to_string() })
    }
}
