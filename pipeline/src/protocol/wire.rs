//! A session's socket. Each connection carries one request and its replies, as lines of JSON.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use larder_core::{Error, IoContext, Level, LogFailure, Result, files};
use larder_os::sockets::{self, LocalListener, LocalStream};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::process::{Script, ScriptRunner};

/// The environment variable that names the directory of the session that a program belongs to.
pub(crate) const SESSION_VARIABLE: &str = "LARDER_SESSION";
/// The one that names the directory of the host that a build's custom commands share.
pub(crate) const BUILD_VARIABLE: &str = "LARDER_BUILD_HOST";
/// What a client says for [`Reply::Stopped`].
pub(crate) const STOPPED: &str = "larder prints the error when this run ends.";
const SOCKET: &str = "socket";
const LOST: &str = "lost the connection to another larder process of this build";

/// What the host sends to the process that made a request. The last three end the conversation.
#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    /// A message for the user, from a host that has no terminal of its own.
    Say(Level, String),
    /// A command to run. The other side sends back a `Result<()>`.
    Run(Script),
    /// The CMake code that answers the request.
    Answer(String),
    /// An error to print, from a host that has no terminal of its own.
    Failed(Error),
    /// The request failed, and the host will print the error when the run ends.
    Stopped,
}

/// Asks the host of a build to start a custom command's session. It sends back a `Result<()>`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Opening {
    /// The command's shell.
    pub process: u32,
    /// Where the command runs.
    pub directory: PathBuf,
}

pub(crate) struct Listener(LocalListener);

pub(crate) struct Connection {
    stream: BufReader<LocalStream>,
    /// Whether the other side has gone in the middle of a script.
    is_lost: bool,
}

impl Listener {
    pub fn bind(session_directory: &Path) -> Result<Self> {
        let path = session_directory.join(SOCKET);
        LocalListener::bind(&path).at("listen on", &path).map(Self)
    }

    /// The next connection, or `None` once [`Self::stop`] has been called.
    pub fn accept(&self) -> Option<Connection> {
        loop {
            match self.0.accept().or_log("accept a connection") {
                Some(stream) => return stream.map(Connection::new),
                // The process may be out of descriptors, until another connection ends.
                None => thread::sleep(Duration::from_millis(10)),
            }
        }
    }

    pub fn stop(&self) {
        self.0.stop().or_log("stop listening for requests");
    }

    /// Removes a session's socket. The processes that run scripts for it then stop them.
    pub fn withdraw(session_directory: &Path) {
        files::remove(&session_directory.join(SOCKET)).or_log("remove the session's socket");
    }

    /// Whether the socket has not been [withdrawn](Self::withdraw).
    pub fn is_offered(session_directory: &Path) -> bool {
        session_directory.join(SOCKET).symlink_metadata().is_ok()
    }
}

impl Connection {
    fn new(stream: LocalStream) -> Self {
        Self { stream: BufReader::new(stream), is_lost: false }
    }

    /// `None` if the session has ended.
    pub fn open(session_directory: &Path) -> Option<Self> {
        let stream = sockets::connect(&session_directory.join(SOCKET));
        stream.or_log("connect to the session").map(Self::new)
    }

    pub fn send(&mut self, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string(value).map_err(Error::invalid)? + "\n";
        let sent = self.stream.get_mut().write_all(text.as_bytes());
        sent.map_err(|cause| Error::failed(LOST).detail(cause))
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut text = String::new();
        self.stream.read_line(&mut text).map_err(|cause| Error::failed(LOST).detail(cause))?;
        // The parser's own error could quote a password.
        serde_json::from_str(&text).map_err(|_| Error::failed(LOST))
    }
}

impl ScriptRunner for Connection {
    fn run(&mut self, script: &Script) -> Result<()> {
        let outcome = self.send(&Reply::Run(script.clone())).and_then(|()| self.receive());
        self.is_lost = outcome.is_err();
        outcome.flatten()
    }

    fn check_is_running(&self) -> Result<()> {
        if self.is_lost { Err(Error::failed(LOST)) } else { Ok(()) }
    }
}
