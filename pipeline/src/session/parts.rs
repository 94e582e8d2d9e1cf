//! Puts the parts of a run together.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use larder_core::{Reporter, Result};

use super::answers::{Answers, Remembered};
use crate::context::{Context, RunSettings};
use crate::copies::Copies;
use crate::packages::{Assignment, Packages};
use crate::pinning::Pins;
use crate::population::Populator;
use crate::prefetch::Prefetcher;
use crate::protocol::NoticeLog;
use crate::provenance::Provenance;

/// The lock as a run found it, and all that the run's CMakes have declared since.
pub(crate) struct Session {
    pub cx: Arc<Context>,
    pub pins: Arc<Pins>,
    pub populator: Populator,
    pub packages: Packages,
    pub provenance: Arc<Provenance>,
    pub copies: Arc<Copies>,
    pub(super) prefetcher: Prefetcher,
    pub(super) answers: Answers,
    pub(super) notices: Mutex<NoticeLog>,
    pub(super) is_closed: AtomicBool,
    /// The system and the processor that the first configure builds for.
    pub(super) target: OnceLock<String>,
}

impl Session {
    /// `assignment` is for a session that builds one of the registry's packages.
    pub fn new(
        run: RunSettings,
        reporter: Arc<dyn Reporter>,
        assignment: Option<Assignment>,
    ) -> Result<Self> {
        let remembered = Remembered::load(&run.state);
        let claims = remembered.iter().flat_map(|old| old.owners.clone()).collect();
        let provenance =
            Arc::new(Provenance::new(&run.project.directory, run.state.build(), claims));
        let cx = Arc::new(Context::new(run, reporter, assignment.is_none())?);
        let pins = Arc::new(Pins::new(cx.clone()));
        let copies = Arc::new(Copies::new(cx.clone(), pins.clone()));
        Ok(Self {
            populator: Populator::new(cx.clone(), pins.clone(), provenance.clone(), copies.clone()),
            packages: Packages::new(cx.clone(), pins.clone(), provenance.clone(), assignment),
            prefetcher: Prefetcher::new(cx.clone(), pins.clone(), copies.clone()),
            answers: Answers::new(remembered),
            notices: Mutex::new(NoticeLog::new(cx.directory.path())),
            is_closed: AtomicBool::new(false),
            target: OnceLock::new(),
            cx,
            pins,
            provenance,
            copies,
        })
    }

    /// Stops the work in the background, and removes the session's files.
    pub fn close(&self) {
        self.is_closed.store(true, Ordering::SeqCst);
        // What follows the look may start the prefetcher.
        self.copies.finish_look();
        self.prefetcher.stop();
        self.copies.close();
        self.cx.directory.remove();
    }
}
