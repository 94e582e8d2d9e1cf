//! This process among the others: its descendants, its terminal, its priority, and their ends.

use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, ExitStatus};
use std::time::Duration;
use std::{fs, io, thread};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use rustix::process::{Pid, PidfdFlags, WaitOptions, pidfd_open, test_kill_process, wait};

use crate::portable::family::descendants;
pub use crate::unix::process::is_running;
use crate::unix::signals::{Signal, send_to_all};

/// Shell code with which a shell that was started as `sh -c LINE` prints that line.
pub const PRINT_OWN_SHELL_LINE: &str = r"tr '\0' '\n' </proc/$$/cmdline | sed 1,2d";

// Positions in a process's `stat` file, counted from the field after its name.
const PARENT: usize = 1;
const GROUP: usize = 2;
const FOREGROUND_GROUP: usize = 5;

/// A process and all that it has started, parents first.
pub fn family(root: u32) -> Vec<u32> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let parents: Vec<(u32, u32)> = entries
        .filter_map(|entry| {
            let id = entry.file_name().to_str()?.parse().ok()?;
            Some((id, stat_field(&entry.path(), PARENT)?))
        })
        .collect();
    descendants(root, &parents)
}

/// From now on, a descendant whose parent ends becomes this process's child, and so stays in its family.
pub fn adopt_orphans() -> io::Result<()> {
    Ok(rustix::process::set_child_subreaper(Some(rustix::process::getpid()))?)
}

/// Waits for this process's only child of its own. It also collects the adopted ones that end
/// meanwhile, which would otherwise seem to be running still.
pub fn wait_among_orphans(child: &mut Child) -> io::Result<ExitStatus> {
    loop {
        match wait(WaitOptions::empty()) {
            Ok(Some((id, status))) if id == Pid::from_child(child) => {
                return Ok(ExitStatus::from_raw(status.as_raw()));
            }
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
}

/// Whether a child, adopted or not, is running. The statuses of those that have ended are lost.
pub fn has_descendants() -> bool {
    loop {
        match wait(WaitOptions::NOHANG) {
            Ok(Some(_)) | Err(Errno::INTR) => {}
            outcome => return outcome.is_ok(),
        }
    }
}

/// Asks each descendant of this process to end.
pub fn terminate_descendants() {
    send_to_all(rustix::process::Signal::TERM, &family(std::process::id())[1..]);
}

pub fn kill_descendants() {
    send_to_all(rustix::process::Signal::KILL, &family(std::process::id())[1..]);
}

/// Whether this process is in the group to which its terminal sends the signals of its keys.
pub fn is_in_foreground() -> bool {
    let own = Path::new("/proc/self");
    let group = stat_field(own, GROUP);
    group.is_some() && group == stat_field(own, FOREGROUND_GROUP)
}

/// Whether whoever started this process, such as `nohup`, wants the signal to do nothing.
pub fn is_ignored(signal: Signal) -> bool {
    let Ok(status) = fs::read_to_string("/proc/self/status") else { return false };
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal.number() - 1) & 1 == 1)
}

/// Returns when a process that need not be a child has ended.
pub fn wait_until_ended(process: u32) {
    let Some(id) = i32::try_from(process).ok().and_then(Pid::from_raw) else { return };
    if let Ok(handle) = pidfd_open(id, PidfdFlags::empty()) {
        while poll(&mut [PollFd::new(&handle, PollFlags::IN)], None) == Err(Errno::INTR) {}
        return;
    }
    while test_kill_process(id).is_ok() {
        thread::sleep(Duration::from_millis(100));
    }
}

/// Makes the calling thread, and no other, give way to the rest of the machine's work.
pub fn lower_thread_priority() -> io::Result<()> {
    rustix::process::nice(10)?;
    Ok(())
}

fn stat_field(process: &Path, index: usize) -> Option<u32> {
    let stat = fs::read_to_string(process.join("stat")).ok()?;
    stat.rsplit_once(')')?.1.split_whitespace().nth(index)?.parse().ok()
}
