//! `larder outdated`.

use std::sync::Arc;

use larder_core::{Level, Reporter, Result};
use larder_reports::outdated;

use super::subject::{BuildArgs, OutputArgs, SubjectArgs};

/// List newer tags and releases, and branches that moved
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder outdated
  larder outdated --pre --json
  larder outdated --check           Fail a scheduled job when there is work to do")]
pub struct Outdated {
    /// Count pre-releases too
    #[arg(long)]
    pre: bool,

    /// Fail if anything is outdated, or a server did not answer
    #[arg(long)]
    check: bool,

    #[command(flatten)]
    build: BuildArgs,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    subject: SubjectArgs,
}

impl Outdated {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let subject = self.subject.open(reporter)?;
        let upstreams = subject.upstreams()?;
        let sightings = self.build.sightings(&subject.project)?.unwrap_or_default();
        let question = upstreams.question(&sightings, self.pre);
        let report =
            outdated::Outdated::check_through(&subject.lock, &question, &upstreams.resolver)
                .with_annex(&subject.annex)
                .with_conda(&subject.annex, &upstreams.channels, self.pre);
        self.output.print(&report)?;
        if report.has_newer_package() && !self.output.json && !self.check {
            reporter
                .say(Level::Note, "`larder upgrade` moves the packages to their newest releases");
        }
        if self.check { report.verdict() } else { Ok(()) }
    }
}
