//! Waits for a child, and passes on to it the signals that are meant to stop the run.

use std::process::{self, Child, ExitStatus};
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering};
use std::sync::{Mutex, Once};
use std::thread;
use std::time::{Duration, Instant};

use larder_core::{Error, IoContext, LogFailure, Result};
use larder_os::process_tree;
use larder_os::signals::{self, Signal};

use super::private_directory;
use crate::sync::hold;

/// The children that are being waited for.
static RUNNING: Mutex<Vec<(u32, Reach)>> = Mutex::new(Vec::new());
/// The number of the last signal that came, or 0.
static RECEIVED: AtomicU8 = AtomicU8::new(0);

/// How many [`CleanUp`]s there are.
static CLEAN_UPS: AtomicUsize = AtomicUsize::new(0);

/// While one exists, a signal does not end larder at once, so that it can put things back first.
/// `timeout` and CI runners send theirs twice.
pub(crate) struct CleanUp(());

impl CleanUp {
    pub fn begin() -> Self {
        CLEAN_UPS.fetch_add(1, Ordering::SeqCst);
        catch_signals();
        Self(())
    }
}

impl Drop for CleanUp {
    fn drop(&mut self) {
        CLEAN_UPS.fetch_sub(1, Ordering::SeqCst);
    }
}

/// Which processes get a signal that larder receives.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// Only the child, which decides what becomes of its own children.
    Child,
    /// The child and all that it has started. `cmake --build` would leave its compilers running.
    Descendants,
}

/// Starts a child with `spawn`, and waits until it has ended.
pub(crate) fn wait(spawn: impl FnOnce() -> Result<Child>, reach: Reach) -> Result<ExitStatus> {
    // A signal that comes while the child starts waits for this lock, and then finds the child.
    let mut running = hold(&RUNNING);
    catch_signals();
    let mut child = spawn()?;
    let id = child.id();
    running.push((id, reach));
    drop(running);
    let status = child.wait().doing("wait for a program");
    hold(&RUNNING).retain(|&(running, _)| running != id);
    status
}

/// If this run has been told to stop and has things to put back, ends what is left of the programs
/// that it started.
pub(crate) fn end_leftovers() {
    if interruption().is_none() || CLEAN_UPS.load(Ordering::SeqCst) == 0 {
        return;
    }
    // A process that waits for a disk cannot be killed meanwhile, so this gives up in the end.
    let deadline = Instant::now() + Duration::from_secs(10);
    while process_tree::kill_descendants() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(5));
    }
}

/// The number of the signal that told this run to stop, if one has.
pub fn interruption() -> Option<u8> {
    Some(RECEIVED.load(Ordering::SeqCst)).filter(|&signal| signal != 0)
}

/// Fails if this run has been told to stop.
pub(crate) fn check_interruption() -> Result<()> {
    match interruption() {
        Some(_) => Err(Error::failed("interrupted")),
        None => Ok(()),
    }
}

fn catch_signals() {
    static CATCHING: Once = Once::new();
    CATCHING.call_once(|| {
        signals::catch(|signal| !process_tree::is_ignored(signal), pass_on).or_log("catch signals");
    });
}

fn pass_on(signal: Signal) {
    RECEIVED.store(signal.number(), Ordering::SeqCst);
    let running = hold(&RUNNING).clone();
    if running.is_empty() && CLEAN_UPS.load(Ordering::SeqCst) == 0 {
        private_directory::remove_all();
        process::exit(128 + i32::from(signal.number()));
    }
    // The terminal has sent Ctrl-C to the child too. A second one would cut its clean-up short.
    let child_has_it = signal.comes_from_a_key() && process_tree::is_in_foreground();
    let receivers = running.into_iter().flat_map(|(id, reach)| match reach {
        Reach::Child if child_has_it => Vec::new(),
        Reach::Child => vec![id],
        Reach::Descendants => process_tree::family(id),
    });
    for id in receivers {
        signal.send_to(id).or_log(format_args!("pass a signal on to process {id}"));
    }
}
