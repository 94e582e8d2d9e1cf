//! Waits for a child, and passes on to it the signals that are meant to stop the run.

use std::process::{self, Child, ExitStatus};
use std::sync::{Mutex, Once};

use larder_core::{Error, IoContext, LogFailure, Result};
use larder_os::process_tree;
use larder_os::signals::{self, Signal};

use super::private_directory;
use crate::sync::hold;

/// All that decides what a signal does. It stays locked while a signal ends larder, so that
/// nothing is begun then.
static STATE: Mutex<State> =
    Mutex::new(State { running: Vec::new(), clean_ups: 0, deferred: 0, has_lost_a_child: false });

struct State {
    /// The children that are being waited for.
    running: Vec<(u32, Reach)>,
    /// How many [`CleanUp`]s there are.
    clean_ups: usize,
    /// How many signals had come when one was last dropped. [`pass_on`] may hear of them later.
    deferred: usize,
    /// Whether a signal has ended a child.
    has_lost_a_child: bool,
}

/// While one exists, a signal does not end larder at once, so that it can put things back first.
/// `timeout` and CI runners send theirs twice.
pub(crate) struct CleanUp(());

impl CleanUp {
    pub fn begin() -> Self {
        hold(&STATE).clean_ups += 1;
        catch_signals();
        Self(())
    }
}

impl Drop for CleanUp {
    fn drop(&mut self) {
        let mut state = hold(&STATE);
        state.clean_ups -= 1;
        state.deferred = signals::count_caught();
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

/// Starts a child with `spawn`, unless this run has been told to stop, and waits until it has ended.
pub(crate) fn wait(spawn: impl FnOnce() -> Result<Child>, reach: Reach) -> Result<ExitStatus> {
    // A signal that comes while the child starts waits for this lock, and then finds the child.
    let mut state = hold(&STATE);
    catch_signals();
    check_interruption()?;
    let mut child = spawn()?;
    let id = child.id();
    state.running.push((id, reach));
    drop(state);
    let status = child.wait().doing("wait for a program");
    let mut state = hold(&STATE);
    state.running.retain(|&(running, _)| running != id);
    state.has_lost_a_child |= status.as_ref().is_ok_and(|status| status.code().is_none());
    status
}

/// Whether a signal has come to this run or ended one of its programs. What that program started
/// may then still be at work.
pub(crate) fn is_cut_short() -> bool {
    interruption().is_some() || hold(&STATE).has_lost_a_child
}

/// The number of the signal that told this run to stop, if one has.
pub fn interruption() -> Option<u8> {
    signals::last_caught()
}

/// Ends this process if it has been told to stop.
pub(crate) fn exit_if_interrupted() {
    if let Some(number) = interruption() {
        private_directory::remove_all();
        process::exit(128 + i32::from(number));
    }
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
    let state = hold(&STATE);
    if state.running.is_empty() && state.clean_ups == 0 && signals::count_caught() > state.deferred
    {
        exit_if_interrupted();
    }
    let running = state.running.clone();
    drop(state);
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
