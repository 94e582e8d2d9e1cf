//! `larder doctor`.

mod origins;

use std::fmt;
use std::sync::Arc;

use larder_conda::{Channels, Request};
use larder_core::settings::{self, Extended, ProviderEntry, ProviderSettings};
use larder_core::{Address, Error, ErrorKind, IoContext, Reporter, Result, Settings, Store, text};
use larder_pipeline::commands::PresetReport;
use larder_pipeline::{Project, cmake};
use larder_providers::Resolver;
use larder_providers::registry::Registries;
use larder_reports::{plain, table};
use serde::Serialize;

use super::reports::OutputArgs;
use crate::project::{ModeArgs, ProjectArgs};
use crate::upstreams;
use origins::Setting;

/// Check CMake, the store, the sandbox, the presets and each provider, and print the settings in force
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder doctor
  larder doctor --offline --json")]
pub struct Doctor {
    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    project: ProjectArgs,

    #[command(flatten)]
    mode: ModeArgs,
}

#[derive(Default, Serialize)]
struct Report {
    checks: Vec<Check>,
    settings: Vec<Setting>,
}

#[derive(Serialize)]
struct Check {
    name: &'static str,
    status: Status,
    found: String,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Status {
    Ok,
    /// Something is unavailable, but larder works without it.
    Warning,
    Failed,
}

impl Doctor {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let (mut report, project) = (Report::default(), self.project.open());
        report.add("CMake", Status::Failed, check_cmake(project.as_ref().ok()));
        report.add("store", Status::Failed, check_store());
        report.add("sandbox", Status::Warning, check_sandbox());
        match project {
            Ok(project) => {
                report.add("lock", Status::Failed, check_lock(&project));
                report.add_presets(&project);
                if let Err(error) = report.add_providers(&project, self.mode, reporter) {
                    report.add("provider", Status::Failed, Err(error));
                }
                report.settings = origins::in_force(&project)?;
            }
            Err(error) => report.add("settings", Status::Failed, Err(error)),
        }
        self.output.print(&report)?;
        match report.checks.iter().filter(|check| check.status == Status::Failed).count() {
            0 => Ok(()),
            failed => Err(Error::failed(format_args!("{} failed", text::count(failed, "check")))),
        }
    }
}

fn check_cmake(project: Option<&Project>) -> Result<String> {
    let extended = project.map(|project| Extended::of(&project.settings)).transpose()?;
    let specs = extended.unwrap_or_default().toolchain.conda;
    let is_cmake = |spec: &&String| Request::parse(spec).is_ok_and(|it| it.package == "cmake");
    if let Some(spec) = specs.iter().find(is_cmake) {
        return Ok(format!("`{spec}`, from [toolchain]"));
    }
    let program = cmake::program()?;
    Ok(format!("{} at {}", cmake::version(&program)?, program.display()))
}

fn check_store() -> Result<String> {
    let store = Store::open(settings::store_directory()?, Default::default())?;
    store.scratch_file()?;
    Ok(format!("{} can be written", store.root().display()))
}

fn check_sandbox() -> Result<String> {
    larder_pipeline::check_sandbox().map(|()| "offline builds are cut off from the network".into())
}

fn check_lock(project: &Project) -> Result<String> {
    let name = project.lockfile.name();
    let Some(lock) = project.lockfile.read_document()?.map(|it| it.lock_with_conda_files()) else {
        return Ok(format!("there is no {name} yet; `larder lock` writes it"));
    };
    let is_complete = lock.objects().iter().all(|object| project.store.contains(object));
    let state = if is_complete { "all in the store" } else { "not all in the store yet" };
    Ok(format!("{name} has {}, {state}", text::count(lock.len(), "source")))
}

/// Asks only this registry for a package, so that a broken registry does not hide those after it.
fn check_registry(resolver: &Resolver, all: &Settings, entry: &ProviderEntry) -> Result<String> {
    let settings = Settings { providers: vec![entry.clone()], ..all.clone() };
    Registries::new(resolver.context(), &settings)?.find(&"zlib".parse()?)?;
    Ok("answers".into())
}

/// Reads the index of each conda channel, if the settings name any.
fn check_channels(
    resolver: &Resolver,
    settings: &Settings,
) -> Result<Option<(String, Result<String>)>> {
    if Extended::of(settings)?.conda_providers.is_empty() {
        return Ok(None);
    }
    // A channel that cannot be reached would answer from the store.
    let scratch = tempfile::tempdir().doing("make a temporary directory")?;
    let channels = Channels::new(&upstreams::uncached(resolver, &scratch)?, settings)?;
    let name = format!("conda channel {}", channels.names().join(", "));
    Ok(Some((name, channels.releases("zlib").map(|_| "answers".into()))))
}

impl Report {
    fn add(&mut self, name: &'static str, on_error: Status, found: Result<String>) {
        let (status, found) = match found {
            Ok(found) => (Status::Ok, found),
            Err(error) => (on_error, error.to_string()),
        };
        self.checks.push(Check { name, status, found });
    }

    fn add_presets(&mut self, project: &Project) {
        let presets = match PresetReport::of(project) {
            Ok(presets) if presets.is_empty() => return,
            Ok(presets) => presets,
            Err(error) => return self.add("presets", Status::Warning, Err(error)),
        };
        let findings =
            Vec::from_iter([presets.bypassing(), presets.unlocked()].into_iter().flatten());
        if findings.is_empty() {
            self.add(
                "presets",
                Status::Warning,
                Ok("each uses the lock, and the lock covers each".into()),
            );
        }
        for finding in findings {
            self.add("presets", Status::Warning, Err(finding));
        }
    }

    fn add_providers(
        &mut self,
        project: &Project,
        mode: ModeArgs,
        reporter: &Arc<dyn Reporter>,
    ) -> Result<()> {
        let Project { directory, settings, store, .. } = project;
        let offline = mode.mode().offline;
        let resolver =
            Resolver::new(store.clone(), settings, directory, offline, reporter.clone())?;
        let registries = settings.providers.iter().filter_map(|entry| {
            let ProviderSettings::Registry { url } = &entry.settings else { return None };
            let name = format!("registry {}", Address::redact(url.expose()));
            Some((name, check_registry(&resolver, settings, entry)))
        });
        let providers = resolver.check_providers().into_iter().chain(registries);
        for (name, found) in providers.chain(check_channels(&resolver, settings)?) {
            match found {
                Err(error) if error.kind() == ErrorKind::Offline => {
                    let skipped = Error::failed(format_args!("{name} was not asked while offline"));
                    self.add("provider", Status::Warning, Err(skipped));
                }
                Err(error) => self.add("provider", Status::Failed, Err(error.context(name))),
                Ok(found) => self.add("provider", Status::Failed, Ok(format!("{name} {found}"))),
            }
        }
        Ok(())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Check { name, status, found } in &self.checks {
            let mut lead = match status {
                Status::Ok => format!("ok       {name}"),
                Status::Warning => format!("warning  {name}"),
                Status::Failed => format!("FAILED   {name}"),
            };
            for line in found.lines().filter(|line| !line.is_empty()) {
                writeln!(f, "{:19}{}", std::mem::take(&mut lead), plain(line))?;
            }
        }
        if self.settings.is_empty() {
            return Ok(());
        }
        let heading = ["Setting", "Value", "From"].map(String::from);
        let rows = self.settings.iter().cloned().map(|row| [row.key, row.value, row.from]);
        write!(f, "\n{}", table([heading].into_iter().chain(rows)))
    }
}
