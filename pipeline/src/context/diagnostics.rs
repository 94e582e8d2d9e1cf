//! What a run tells the user: each message once, and its errors together at the end.

use std::collections::BTreeSet;
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use larder_core::{Error, Level, PackageName, Reporter, Result};
use serde::{Deserialize, Serialize};

use crate::sync::hold;

pub(crate) struct Diagnostics {
    reporter: Arc<dyn Reporter>,
    said: Mutex<BTreeSet<String>>,
    deviations: Mutex<Vec<Deviation>>,
    problems: Mutex<Vec<Problem>>,
}

/// A way in which a build does not keep to the lock.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Deviation {
    pub text: String,
    /// If a package comes from a person's own directory, its name and that directory.
    pub checkout: Option<(PackageName, PathBuf)>,
}

struct Problem {
    error: Error,
    /// Whether it fails the run even if CMake and the build succeed.
    is_fatal: bool,
}

impl Diagnostics {
    pub(super) fn new(reporter: Arc<dyn Reporter>) -> Self {
        Self {
            reporter,
            said: Mutex::default(),
            deviations: Mutex::default(),
            problems: Mutex::default(),
        }
    }

    /// For progress, and for messages that may be repeated.
    pub fn reporter(&self) -> &Arc<dyn Reporter> {
        &self.reporter
    }

    /// Prints a message, unless this run has printed the same one before.
    pub fn say(&self, level: Level, text: &str) {
        if hold(&self.said).insert(text.to_owned()) {
            self.reporter.say(level, text);
        }
    }

    /// Warns that the build does not keep to the lock. If a configure finds this, later builds
    /// repeat the warning, since the build directory goes on using what that configure chose.
    pub fn deviation(&self, text: &str) {
        self.add_deviation(Deviation { text: text.to_owned(), checkout: None });
    }

    /// A [deviation](Self::deviation) for a package that comes from the directory `path`.
    pub fn local_checkout(&self, name: &PackageName, path: &Path, text: &str) {
        let checkout = Some((name.clone(), path.to_owned()));
        self.add_deviation(Deviation { text: text.to_owned(), checkout });
    }

    /// A [deviation](Self::deviation) for something that reaches the build without a pin.
    pub fn unpinned(&self, text: &str) {
        self.deviation(&format!("not pinned: {text}"));
    }

    /// The deviations since the last call.
    pub fn take_deviations(&self) -> Vec<Deviation> {
        mem::take(&mut hold(&self.deviations))
    }

    /// Fails the run at its end, even if the project carries on.
    pub fn fail(&self, error: Error) {
        self.add_problem(error, true);
    }

    /// Keeps an error to show as the likely cause, in case the run fails.
    pub fn explain(&self, error: Error) {
        self.add_problem(error, false);
    }

    /// Adds a line to the latest problem, if that is of the kind that `is_meant` admits.
    pub fn amend(&self, is_meant: impl Fn(&Error) -> bool, line: &str) {
        if let Some(last) = hold(&self.problems).last_mut().filter(|last| is_meant(&last.error)) {
            last.error = last.error.clone().detail(line);
        }
    }

    /// Drops those likely causes, before a configure is run again.
    pub fn forget_explanations(&self) {
        hold(&self.problems).retain(|problem| problem.is_fatal);
    }

    /// Takes all problems without printing any, after a configure that was only an experiment.
    pub fn take_problems(&self) -> Vec<Error> {
        hold(&self.problems).drain(..).map(|problem| problem.error).collect()
    }

    /// Takes the problems that count now: all of them if a program has failed, and otherwise the
    /// fatal ones. It prints all but the last, and returns that for the caller to print.
    pub fn take_error(&self, has_failed: bool) -> Option<Error> {
        let counts = |problem: &mut Problem| problem.is_fatal || has_failed;
        let mut problems: Vec<_> = hold(&self.problems).extract_if(.., counts).collect();
        let last = problems.pop()?;
        for problem in problems {
            self.reporter.say(Level::Error, &format!("{}\n", problem.error));
        }
        Some(last.error)
    }

    /// The result of a program of the run. `failure` is used if no problem explains it better.
    pub fn verdict(&self, failure: Option<Error>) -> Result<()> {
        self.take_error(failure.is_some()).or(failure).map_or(Ok(()), Err)
    }

    fn add_deviation(&self, deviation: Deviation) {
        self.say(Level::Warning, &deviation.text);
        hold(&self.deviations).push(deviation);
    }

    fn add_problem(&self, error: Error, is_fatal: bool) {
        let mut problems = hold(&self.problems);
        match problems.iter_mut().find(|known| known.error.to_string() == error.to_string()) {
            Some(known) => known.is_fatal |= is_fatal,
            None => {
                tracing::info!("noting an error: {}", error.message());
                problems.push(Problem { error, is_fatal });
            }
        }
    }
}

#[test]
fn an_explanation_counts_only_after_a_failure() {
    let diagnostics = Diagnostics::new(Arc::new(larder_core::Silent));
    let verdict = |failure: Option<&str>| {
        diagnostics.verdict(failure.map(Error::failed)).err().map(|error| error.to_string())
    };
    diagnostics.explain(Error::failed("cause"));
    assert_eq!(verdict(None), None);
    assert_eq!(verdict(Some("failed")).as_deref(), Some("cause"));
    assert_eq!(verdict(Some("failed")).as_deref(), Some("failed"));

    diagnostics.explain(Error::failed("fatal"));
    diagnostics.fail(Error::failed("fatal"));
    diagnostics.forget_explanations();
    assert_eq!(verdict(None).as_deref(), Some("fatal"));
    assert_eq!(verdict(None), None);
}
