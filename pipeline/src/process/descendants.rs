//! Makes sure that nothing is left of a program that was cut short.
//!
//! A signal ends a shell or CMake at once, while a `git clone` below it goes on to write, or to
//! remove its directory. larder must not look at that directory, or put files there, until then.

use std::io;
use std::process::{Command, ExitStatus};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use larder_core::LogFailure;
use larder_os::process_tree;

use super::child::{self, CleanUp};

const POLL: Duration = Duration::from_millis(10);
/// How long programs get to clean up by themselves, and again once they have been asked to end.
const GRACE: Duration = Duration::from_secs(1);
/// A process that waits for a disk, or that is another user's, cannot be killed.
const PATIENCE: Duration = Duration::from_secs(10);

/// From now on, [`end`] also reaches the processes whose parents have ended.
pub(crate) fn keep_track() {
    process_tree::adopt_orphans().or_log("keep track of the run's processes");
}

/// Returns when all that this process has started has ended, by force if need be.
pub(crate) fn end() {
    if !end_within(GRACE, || ()) {
        process_tree::terminate_descendants();
        if !end_within(GRACE, || ()) {
            end_within(PATIENCE, process_tree::kill_descendants);
        }
    }
}

/// Calls `urge` until no descendant is left, and says whether that came in time.
fn end_within(time: Duration, urge: fn()) -> bool {
    let deadline = Instant::now() + time;
    while process_tree::has_descendants() {
        if Instant::now() > deadline {
            return false;
        }
        urge();
        thread::sleep(POLL);
    }
    true
}

/// Runs a command as this process's only child, for as long as it `is_wanted`. If it is cut short,
/// all its processes have ended before this returns, and before a signal ends this process.
pub(super) fn run(command: &mut Command, is_wanted: impl Fn() -> bool) -> io::Result<ExitStatus> {
    let _clean_up = CleanUp::begin();
    keep_track();
    let may_go_on = || child::interruption().is_none() && is_wanted();
    let mut status = None;
    if may_go_on() {
        let mut child = command.spawn()?;
        let (sender, ended) = mpsc::channel();
        let wait = move || sender.send(process_tree::wait_among_orphans(&mut child));
        thread::Builder::new().spawn(wait)?;
        while status.is_none() && may_go_on() {
            status = ended.recv_timeout(POLL).ok().transpose()?;
        }
    }
    if !may_go_on() || status.is_none_or(|status| status.code().is_none()) {
        end();
    }
    child::exit_if_interrupted();
    status.ok_or_else(|| io::Error::other("the run that asked for it has ended"))
}
