//! Runs `git` or `ssh`, and kills it if it prints nothing for too long.

use std::io::{self, Read, Seek};
use std::process::{ChildStderr, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use larder_core::{Address, Error, ErrorKind, IoContext, LogFailure, Result};

use super::wire::MOST_TEXT;

/// Variables that point at another repository when larder was started by git, as in a git hook.
const REPOSITORY_VARIABLES: [&str; 10] = [
    "GIT_DIR",
    "GIT_COMMON_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_NAMESPACE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_QUARANTINE_PATH",
    "GIT_SHALLOW_FILE",
    "GIT_GRAFT_FILE",
];

/// Git and ssh give the cause of a failure only as text. This is the one place that reads it, so
/// that callers can use the kind.
const KINDS: [(&str, ErrorKind); 16] = [
    ("terminal prompts disabled", ErrorKind::Denied),
    ("too many authentication failures", ErrorKind::Denied),
    ("permission denied", ErrorKind::Denied),
    ("authentication failed", ErrorKind::Denied),
    ("host key verification failed", ErrorKind::Denied),
    ("dubious ownership", ErrorKind::Denied),
    ("not appear to be a git repository", ErrorKind::Missing),
    ("repository not", ErrorKind::Missing),
    ("could not resolve", ErrorKind::Network),
    ("unable to look up", ErrorKind::Network),
    ("unable to connect", ErrorKind::Network),
    ("connect to host", ErrorKind::Network),
    ("connection reset", ErrorKind::Network),
    // An sshd with too many clients at once closes the connection before its greeting.
    ("kex_exchange_identification", ErrorKind::Network),
    ("timed out", ErrorKind::Network),
    ("no space left", ErrorKind::Io),
];

/// How much of the end of a program's messages is kept.
const KEPT_MESSAGES: usize = 4096;

pub fn git() -> Command {
    let mut git = Command::new("git");
    for variable in REPOSITORY_VARIABLES {
        git.env_remove(variable);
    }
    // A partial clone inside the project could otherwise fetch missing objects from any host.
    git.env("GIT_NO_LAZY_FETCH", "1");
    // Several fetches run at once, so each must wait for its turn to ask a question.
    git.env("GIT_TERMINAL_PROMPT", "0").env("LC_ALL", "C").stdin(Stdio::null());
    git
}

/// Returns the program's output. Any output or message restarts the `stall` timer.
pub fn run(command: Command, stall: Duration) -> Result<String> {
    run_watched(command, stall, &mut || Ok(()))
}

/// Like [`run`], and kills the program if `watch` fails. That is called a few times a second.
pub fn run_watched(
    mut command: Command,
    stall: Duration,
    watch: &mut dyn FnMut() -> Result<()>,
) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    // All of the output is in a file once the program has ended. With a pipe, some may be under way.
    let mut output = tempfile::tempfile().doing("make a temporary file")?;
    let written_to = output.try_clone().doing("make a temporary file")?;
    let mut child = match command.stdout(written_to).stderr(Stdio::piped()).spawn() {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            return Err(Error::failed(format_args!("`{program}` is not installed"))
                .hint("larder needs it for each repository that its own client cannot reach"));
        }
        child => child.doing(format_args!("run `{program}`"))?,
    };
    let (sender, pieces) = mpsc::sync_channel(16);
    relay(child.stderr.take(), sender);

    let (mut size, mut messages) = (0, Vec::new());
    let (mut silence, mut watched) = (Duration::ZERO, Instant::now());
    let endless = || Error::new(ErrorKind::Limit, "the server's reply has no end");
    loop {
        // Something that the program left running, such as ssh's shared connection, may keep the
        // pipe open, so its end is not the only sign that it is done.
        let patience = Duration::from_millis(250);
        let was_running = matches!(child.try_wait(), Ok(None));
        match pieces.recv_timeout(patience) {
            Ok(piece) => {
                silence = Duration::ZERO;
                messages.extend(piece);
                messages.drain(..messages.len().saturating_sub(KEPT_MESSAGES));
            }
            Err(RecvTimeoutError::Timeout) if was_running => silence += patience,
            Err(_) => break,
        }
        let new_size = output.metadata().map_or(size, |file| file.len());
        if new_size != size {
            (size, silence) = (new_size, Duration::ZERO);
        }
        let failure = if silence > stall {
            let message = format!("it timed out: it sent nothing for {} s", stall.as_secs());
            Error::new(ErrorKind::Network, message)
                .hint("to wait longer, set LARDER_TIMEOUT to a number of seconds")
        } else if size > MOST_TEXT {
            endless()
        } else if watched.elapsed() < patience {
            continue;
        } else {
            watched = Instant::now();
            let Err(failure) = watch() else { continue };
            failure
        };
        child.kill().and_then(|()| child.wait()).or_log(format_args!("stop `{program}`"));
        return Err(failure);
    }
    let status = child.wait().doing(format_args!("wait for `{program}`"))?;
    tracing::debug!("`{program}` ended with {status}");
    if !status.success() {
        return Err(explain(&program, &String::from_utf8_lossy(&messages)));
    }
    let mut bytes = Vec::new();
    let read = output.rewind().and_then(|()| output.take(MOST_TEXT + 1).read_to_end(&mut bytes));
    if read.doing(format_args!("read the output of `{program}`"))? as u64 > MOST_TEXT {
        return Err(endless());
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Forwards what arrives on a pipe, until the pipe or the receiver is closed.
fn relay(pipe: Option<ChildStderr>, to: SyncSender<Vec<u8>>) {
    let Some(mut pipe) = pipe else { return };
    thread::spawn(move || {
        let mut buffer = [0; 1 << 14];
        while let Ok(length @ 1..) = pipe.read(&mut buffer)
            && to.send(buffer[..length].to_vec()).is_ok()
        {}
    });
}

fn explain(program: &str, messages: &str) -> Error {
    let lower = messages.to_lowercase();
    let kind = KINDS.iter().find(|(words, _)| lower.contains(words)).map(|&(_, kind)| kind);
    let error = Error::new(kind.unwrap_or(ErrorKind::Failed), format_args!("`{program}` failed"));
    let lines = messages.split(['\r', '\n']).map(str::trim);
    let lines = lines.filter(|line| !line.is_empty() && !line.contains("% ("));
    lines.fold(error, |error, line| {
        error.detail(line.split(' ').map(Address::redact).collect::<Vec<_>>().join(" "))
    })
}

#[cfg(unix)]
#[test]
fn output_is_whole_though_the_program_leaves_another_running() {
    let command = larder_os::process::shell("sleep 5 & sleep 0.25; seq 20000");
    let output = run(command, Duration::from_secs(60)).unwrap();
    assert_eq!(output.lines().count(), 20000);
}
