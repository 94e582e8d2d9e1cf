//! The arguments with which a report describes what ships, and not the whole lock.

use std::path::PathBuf;
use std::sync::Arc;

use larder_core::{Level, Reporter, Result, Sighting};
use larder_pipeline::commands::inspecting::{self, Built};
use larder_reports::scope;

use super::subject::{Subject, SubjectArgs, not_configured};

#[derive(clap::Args)]
pub struct ShippingArgs {
    /// Only the packages that this scenario uses; it can be repeated
    #[arg(long = "scenario", value_name = "NAME")]
    scenarios: Vec<String>,

    /// A configured build directory, which knows the commits that the project's scripts checked out
    #[arg(short = 'B', value_name = "DIR")]
    pub build: Option<PathBuf>,

    #[command(flatten)]
    subject: SubjectArgs,
}

impl ShippingArgs {
    pub fn open(&self, reporter: &Arc<dyn Reporter>) -> Result<Subject> {
        let mut subject = self.subject.open(reporter)?;
        if !self.scenarios.is_empty() {
            let declared = subject.project.settings.scenarios.iter().map(|it| it.name.clone());
            scope::keep_scenarios(&mut subject.lock, &self.scenarios, &Vec::from_iter(declared))?;
        }
        if let Some(build) = &self.build {
            if Sighting::read_all(build)?.is_none() {
                return Err(not_configured(build));
            }
            let status = Built::open(build).and_then(|built| inspecting::status(&built));
            if status.is_ok_and(|status| status.count() > 0) {
                let build = build.display();
                let text = format!(
                    "the report describes the lock, and {build} differs from that\n\n\
                     hint: run `larder status -B {build}`"
                );
                reporter.say(Level::Warning, &text);
            }
            scope::keep_own_platform(&mut subject.annex);
            let resolver = subject.resolver()?;
            scope::resolve_clones(&mut subject.lock, build, &resolver)?;
        }
        Ok(subject)
    }
}
