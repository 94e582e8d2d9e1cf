//! The shell, exit statuses, and becoming or outliving another process.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

/// `text` as one word of a line for [`shell`].
pub use crate::portable::posix_shell::quote;

/// Whether the system's shell, which also runs a build's commands, reads POSIX scripts.
pub const HAS_POSIX_SHELL: bool = true;

/// A command that has the system's shell run `line`. Further arguments become `$0`, `$1` and so on.
pub fn shell(line: &str) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", line]);
    shell
}

/// Replaces this process with the command, and returns only if that fails.
pub fn replace_with(command: &mut Command) -> io::Error {
    command.exec()
}

/// Makes a command's process get the signals, and the terminal, that go to `other`'s group.
#[allow(unsafe_code, reason = "rustix takes it for granted that a group's number is not 0")]
pub fn start_in_group_of(command: &mut Command, other: u32) {
    let Ok(other) = i32::try_from(other) else { return };
    // SAFETY: the calls touch no memory.
    let (group, is_same_session) =
        unsafe { (libc::getpgid(other), libc::getsid(other) == libc::getsid(0)) };
    // A group outside this process's namespace has the number 0, which asks for a new one.
    command.process_group(if is_same_session { group.max(0) } else { 0 });
}

/// The bytes of a script for the system's shell, unless that cannot be given all of its letters.
pub fn encode_script(text: &str) -> Option<Vec<u8>> {
    Some(text.into())
}

/// Prepares a command that outlives this process, and so must hold none of the pipes that this one
/// has inherited. Ninja, for one, takes a command that has the terminal for ended once a further
/// pipe is closed. A host that held that pipe would wait for Ninja, and Ninja for it.
#[allow(unsafe_code, reason = "rustix has no call for a descriptor that nothing here owns")]
pub fn detach(_: &mut Command) {
    let entries = fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let descriptors = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    for descriptor in descriptors.filter(|&it| it > libc::STDERR_FILENO) {
        // SAFETY: the call touches no memory and closes nothing.
        unsafe { libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC) };
    }
}

/// The files that a program's name may stand for.
pub fn program_names(name: &Path) -> Vec<PathBuf> {
    vec![name.to_owned()]
}

/// Whether a process of this user's has this id.
pub fn is_running(process: u32) -> bool {
    let id = i32::try_from(process).ok().and_then(rustix::process::Pid::from_raw);
    id.is_some_and(|id| rustix::process::test_kill_process(id).is_ok())
}

pub fn parent_id() -> u32 {
    std::os::unix::process::parent_id()
}

/// Whether a child could ask a question on the terminal. In the background, that would stop it.
#[allow(unsafe_code, reason = "rustix has this call only with a feature that nothing else needs")]
pub fn has_terminal() -> bool {
    File::open("/dev/tty").is_ok_and(|terminal| {
        // SAFETY: the descriptor is open, and the call touches no memory.
        let foreground = unsafe { libc::tcgetpgrp(terminal.as_raw_fd()) };
        foreground == rustix::process::getpgrp().as_raw_nonzero().get()
    })
}

/// The status as a shell reports it: the exit code, or 128 plus the signal that ended the process.
pub fn exit_code(status: ExitStatus) -> u8 {
    status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8
}

/// The status of a process that exited with `code`.
pub fn status_from_code(code: u8) -> ExitStatus {
    ExitStatus::from_raw(i32::from(code) << 8)
}

/// Ends this process as another one ended: with the same exit code, or by the same signal.
pub fn exit_like(status: ExitStatus) -> ! {
    if let Some(signal) = status.signal() {
        // A new program has none of this one's signal handlers.
        let error = replace_with(&mut shell(&format!("ulimit -c 0; kill -{signal} $$")));
        tracing::debug!("cannot end by signal {signal}: {error}");
    }
    std::process::exit(exit_code(status).into())
}
