//! `lock`'s further configure, as on a machine where the project's own caches are empty.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use larder_core::{Error, ErrorKind, Level, Reporter, Result, Silent};
use larder_lockfiles::Document;

use super::invocation::Invocation;
use super::own_caches::OwnCaches;
use crate::context::Purpose;
use crate::process::child::check_interruption;
use crate::session;

pub(super) struct CleanMachine<'a> {
    /// The scenario's ordinary configure, which has succeeded.
    pub invocation: &'a Invocation,
    pub scratch: &'a Path,
    /// When that configure started. A cache that it has made itself has hidden nothing from it.
    pub start: SystemTime,
}

impl CleanMachine<'_> {
    /// What the project uses without its caches, as far as it gets. It is empty if there are none.
    pub fn survey(
        &self,
        locked: &Document,
        scenario: &str,
        reporter: &dyn Reporter,
    ) -> Result<Document> {
        let Invocation { project, build, .. } = self.invocation;
        let caches = OwnCaches::find(project, build, self.start);
        if caches.is_empty() {
            return Ok(Document::default());
        }
        let places = caches.describe(project);
        reporter.say(
            Level::Status,
            &format!("Configuring again without {places}, to pin what the project has cached"),
        );
        let mut clean = self.invocation.clone();
        clean.build = self.scratch.join("clean");
        clean.environment.extend(caches.home_without_them(&self.scratch.join("home"))?);
        clean.project.directory =
            caches.project_without_them(project, &self.scratch.join("source"))?;

        // The ordinary configure has given the warnings, with paths that mean something.
        let silent: Arc<dyn Reporter> = Arc::new(Silent);
        let host = clean.host(locked.clone(), Purpose::Lock, &silent)?;
        let configure = || clean.prepare(&host).and_then(|_| clean.configure(&host));
        let (outcome, errors) = host.session.cx.transcript.hiding(configure);
        check_interruption()?;
        if let Err(error) = outcome {
            tracing::info!("without {places}, {}\n{errors}", error.message());
            report(&error, &places, reporter);
        }
        Ok(session::used(&host.session, scenario).0)
    }
}

/// Neither case fails the run, since a lock that was made without this configure must stay valid.
fn report(error: &Error, places: &str, reporter: &dyn Reporter) {
    if error.kind() == ErrorKind::NotLocked {
        let error = error.clone().context(format_args!("a machine without {places} needs more"));
        reporter.say(Level::Warning, &error.to_string());
    } else {
        let text = format!(
            "the project does not configure without {places}, as `larder -v lock` shows\n  \
             what it has downloaded there may not be pinned"
        );
        reporter.say(Level::Note, &text);
    }
}
