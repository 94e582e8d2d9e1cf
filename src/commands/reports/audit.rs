//! `larder audit`.

use std::path::PathBuf;
use std::sync::Arc;

use larder_core::{ErrorKind, Level, Reporter, Result};
use larder_reports::audit::{self, Advisories, Database, Service};

use super::shipping::ShippingArgs;
use super::subject::OutputArgs;

/// Look for known vulnerabilities in OSV, and fail if there are any
///
/// Each source's commit, repository and tag are sent to the server. With --db nothing is sent.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder audit
  larder audit --db all.zip --deny-unchecked")]
pub struct Audit {
    /// A downloaded database in place of the server: a zip, a directory or a JSON file of records
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,

    /// The server to ask
    #[arg(long, value_name = "URL", env = "LARDER_OSV_URL", hide_env_values = true)]
    #[arg(default_value = Service::PUBLIC)]
    server: String,

    /// Also fail if a source cannot be checked
    #[arg(long)]
    deny_unchecked: bool,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    subject: ShippingArgs,
}

impl Audit {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let subject = self.subject.open(reporter)?;
        let advisories: Box<dyn Advisories> = match &self.db {
            Some(path) => Box::new(Database::read(path, &subject.lock)?),
            None => {
                let http = subject.resolver()?.context().http.clone();
                http.permits_service(&self.server).map_err(|error| match error.kind() {
                    ErrorKind::Offline | ErrorKind::Denied => {
                        error.hint("give a downloaded database with --db")
                    }
                    _ => error,
                })?;
                Box::new(Service::new(http, &self.server))
            }
        };
        let ignore = &subject.project.settings.audit.ignore;
        let report =
            audit::Audit::run(&subject.lock, &*advisories, ignore)?.with_conda(&subject.annex);
        self.output.print(&report)?;
        for id in ignore.keys().filter(|id| report.is_complete() && !report.has_finding(id)) {
            reporter.say(Level::Note, &format!("{id} is under [audit.ignore], and was not found"));
        }
        report.verdict(self.deny_unchecked)
    }
}
