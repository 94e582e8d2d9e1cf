//! Waits for a child, and passes on to it the signals that are meant to stop the run.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Mutex, Once, mpsc};
use std::{fs, io, process, thread};

use larder_core::{IoContext, Result};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{Pid, PidfdFlags, Signal, kill_process, pidfd_open, test_kill_process};
use tokio::signal::unix::{SignalKind, signal};

use crate::session::hold;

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

pub(crate) fn wait(mut child: Child, reach: Reach) -> Result<ExitStatus> {
    static LISTENING: Once = Once::new();
    let id = Pid::from_child(&child).as_raw_pid();
    hold(&RUNNING).push((id, reach));
    LISTENING.call_once(listen);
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
            for kind in [Signal::INT, Signal::TERM, Signal::HUP]
                .into_iter()
                .filter(|&kind| !is_ignored(kind))
            {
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
        process::exit(128 + kind.as_raw());
    }
    let ids = running
        .into_iter()
        .flat_map(|(id, reach)| if reach == Reach::Child { vec![id] } else { family(id) });
    ids.filter_map(Pid::from_raw).for_each(|pid| kill_process(pid, kind).unwrap_or_default());
}

/// A process and all that it has started, parents first.
fn family(root: i32) -> Vec<i32> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let parents: Vec<(i32, i32)> = entries
        .filter_map(|entry| {
            let id = entry.file_name().to_str()?.parse().ok()?;
            let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
            Some((id, stat.rsplit_once(')')?.1.split_whitespace().nth(1)?.parse().ok()?))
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
