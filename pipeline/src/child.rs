//! Waits for a child, and passes on to it the signals that are meant to stop the run.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Mutex, Once, mpsc};
use std::{fs, io, process, thread};

use larder_core::{IoContext, Result};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{Pid, PidfdFlags, Signal, kill_process, pidfd_open, test_kill_process};
use tokio::signal::unix::{SignalKind, signal};

use crate::session::{self, hold};

const PASSED_ON: [Signal; 6] =
    [Signal::INT, Signal::QUIT, Signal::TERM, Signal::HUP, Signal::USR1, Signal::USR2];

/// The children that are being waited for.
static RUNNING: Mutex<Vec<(i32, Reach)>> = Mutex::new(Vec::new());
static RECEIVED: AtomicI32 = AtomicI32::new(0);

/// Who gets a signal that larder receives.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// The child decides what becomes of its own children.
    Child,
    /// `cmake --build` would leave its compilers running.
    Descendants,
}

/// Runs the child that `spawn` starts to its end.
pub(crate) fn wait(spawn: impl FnOnce() -> Result<Child>, reach: Reach) -> Result<ExitStatus> {
    static LISTENING: Once = Once::new();
    // A signal that comes meanwhile waits for this lock, and then finds the child.
    let mut running = hold(&RUNNING);
    LISTENING.call_once(listen);
    let mut child = spawn()?;
    let id = Pid::from_child(&child).as_raw_pid();
    running.push((id, reach));
    drop(running);
    let status = child.wait().doing("wait for a program");
    hold(&RUNNING).retain(|&(running, _)| running != id);
    status
}

/// Whether the run was told to stop.
pub fn interruption() -> Option<u8> {
    u8::try_from(RECEIVED.load(Ordering::SeqCst)).ok().filter(|&signal| signal != 0)
}

/// The status as a shell gives it.
pub fn code(status: ExitStatus) -> u8 {
    status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8
}

/// Becomes another program, and returns only if that fails.
pub(crate) fn become_program(command: &mut Command) -> io::Error {
    command.exec()
}

pub(crate) fn parent() -> u32 {
    std::os::unix::process::parent_id()
}

/// Returns when a process that is not a child has ended.
pub(crate) fn wait_for_other(id: u32) {
    let Some(pid) = i32::try_from(id).ok().and_then(Pid::from_raw) else { return };
    if let Ok(handle) = pidfd_open(pid, PidfdFlags::empty()) {
        while poll(&mut [PollFd::new(&handle, PollFlags::IN)], None) == Err(rustix::io::Errno::INTR)
        {
        }
        return;
    }
    while test_kill_process(pid).is_ok() {
        thread::sleep(std::time::Duration::from_millis(100));
    }
}

fn listen() {
    let (ready, is_ready) = mpsc::channel::<()>();
    thread::spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        runtime.block_on(async {
            for kind in PASSED_ON.into_iter().filter(|&kind| !is_ignored(kind)) {
                let mut signals = signal(SignalKind::from_raw(kind.as_raw()))?;
                tokio::spawn(async move {
                    while signals.recv().await.is_some() {
                        pass_on(kind);
                    }
                });
            }
            drop(ready);
            std::future::pending::<io::Result<()>>().await
        })
    });
    is_ready.recv().ok();
}

/// Whether whoever started larder, such as `nohup`, wants the signal to do nothing.
fn is_ignored(kind: Signal) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (kind.as_raw() - 1) & 1 == 1)
}

fn pass_on(kind: Signal) {
    RECEIVED.store(kind.as_raw(), Ordering::SeqCst);
    let running = hold(&RUNNING).clone();
    if running.is_empty() {
        session::abandon_all();
        process::exit(128 + kind.as_raw());
    }
    // The terminal has sent its keys' signals to the child too, and a second would cut its clean-up short.
    let is_heard = [Signal::INT, Signal::QUIT].contains(&kind) && is_in_foreground();
    let ids = running.into_iter().flat_map(|(id, reach)| match reach {
        Reach::Child if is_heard => Vec::new(),
        Reach::Child => vec![id],
        Reach::Descendants => family(id),
    });
    ids.filter_map(Pid::from_raw).for_each(|pid| kill_process(pid, kind).unwrap_or_default());
}

/// One of the numbers in a process's `stat`, counted from its state.
fn stat_field(process: &Path, index: usize) -> Option<i32> {
    let stat = fs::read_to_string(process.join("stat")).ok()?;
    stat.rsplit_once(')')?.1.split_whitespace().nth(index)?.parse().ok()
}

fn is_in_foreground() -> bool {
    let [group, foreground] = [2, 5].map(|index| stat_field(Path::new("/proc/self"), index));
    group.is_some() && group == foreground
}

/// A process and all that it has started, parents first.
fn family(root: i32) -> Vec<i32> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let parents: Vec<(i32, i32)> = entries
        .filter_map(|entry| {
            let id = entry.file_name().to_str()?.parse().ok()?;
            Some((id, stat_field(&entry.path(), 1)?))
        })
        .collect();
    let mut family = vec![root];
    let mut next = 0;
    while let Some(&known) = family.get(next) {
        family.extend(parents.iter().filter(|(_, parent)| *parent == known).map(|(id, _)| id));
        next += 1;
    }
    family
}
