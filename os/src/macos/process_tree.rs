//! This process among the others: its descendants, its terminal, its priority, and their ends.

use std::mem::MaybeUninit;
use std::process::{Child, Command, ExitStatus};
use std::time::Duration;
use std::{io, ptr, thread};

use crate::portable::family::descendants;
pub use crate::unix::process::is_running;
use crate::unix::signals::{Signal, send_to_all};

pub const PRINT_OWN_SHELL_LINE: &str = r"ps -ww -o args= -p $$ | sed '1s/^[^ ]* -c //'";

pub fn family(root: u32) -> Vec<u32> {
    let listing =
        Command::new("/bin/ps").args(["-A", "-o", "pid=", "-o", "ppid=", "-o", "stat="]).output();
    let listing = listing.map(|output| output.stdout).unwrap_or_default();
    let ids = |line: &str| {
        let [id, parent, state] = Vec::from_iter(line.split_whitespace())[..] else { return None };
        // A process that has ended is listed until its parent has asked for its status.
        Some((id.parse().ok()?, parent.parse().ok()?)).filter(|_| !state.starts_with('Z'))
    };
    descendants(root, &Vec::from_iter(String::from_utf8_lossy(&listing).lines().filter_map(ids)))
}

/// An orphan always goes to `launchd`.
pub fn adopt_orphans() -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn wait_among_orphans(child: &mut Child) -> io::Result<ExitStatus> {
    child.wait()
}

pub fn has_descendants() -> bool {
    // `ps` lists itself too, and has ended by now.
    family(std::process::id()).into_iter().skip(1).any(is_running)
}

pub fn terminate_descendants() {
    send_to_all(rustix::process::Signal::TERM, &family(std::process::id())[1..]);
}

pub fn kill_descendants() {
    send_to_all(rustix::process::Signal::KILL, &family(std::process::id())[1..]);
}

pub fn is_in_foreground() -> bool {
    crate::unix::process::has_terminal()
}

pub fn is_ignored(signal: Signal) -> bool {
    let mut action = MaybeUninit::<libc::sigaction>::uninit();
    // SAFETY: with no new action, the call only fills in the present one, and gives 0 if it has.
    unsafe {
        libc::sigaction(signal.number().into(), ptr::null(), action.as_mut_ptr()) == 0
            && action.assume_init().sa_sigaction == libc::SIG_IGN
    }
}

pub fn wait_until_ended(process: u32) {
    while is_running(process) {
        thread::sleep(Duration::from_millis(100));
    }
}

/// Here `nice` would slow the whole process.
pub fn lower_thread_priority() -> io::Result<()> {
    // SAFETY: the call touches no memory.
    match unsafe { libc::pthread_set_qos_class_self_np(libc::qos_class_t::QOS_CLASS_UTILITY, 0) } {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}
