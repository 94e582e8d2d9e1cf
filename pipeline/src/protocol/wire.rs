//! A session's socket. Each connection carries one request and its replies, as lines of JSON.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use larder_core::{Error, IoContext, Level, LogFailure, Result};
use larder_os::sockets::{LocalListener, LocalStream};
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

pub(crate) struct Connection(BufReader<LocalStream>);

impl Listener {
    pub fn bind(session_directory: &Path) -> Result<Self> {
        let path = session_directory.join(SOCKET);
        LocalListener::bind(&path).at("listen on", &path).map(Self)
    }

    /// The next connection, or `None` once [`Self::stop`] has been called.
    pub fn accept(&self) -> Option<Connection> {
        loop {
            match self.0.accept().or_log("accept a connection") {
                Some(stream) => return stream.map(|stream| Connection(BufReader::new(stream))),
                // The process may be out of descriptors, until another connection ends.
                None => thread::sleep(Duration::from_millis(10)),
            }
        }
    }

    pub fn stop(&self) {
        self.0.stop().or_log("stop listening for requests");
    }
}

impl Connection {
    /// `None` if the session has ended.
    pub fn open(session_directory: &Path) -> Option<Self> {
        let stream = LocalStream::connect(&session_directory.join(SOCKET));
        stream.or_log("connect to the session").map(|stream| Self(BufReader::new(stream)))
    }

    pub fn send(&mut self, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string(value).map_err(Error::invalid)? + "\n";
        let sent = self.0.get_mut().write_all(text.as_bytes());
        sent.map_err(|cause| Error::failed(LOST).detail(cause))
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut text = String::new();
        self.0.read_line(&mut text).map_err(|cause| Error::failed(LOST).detail(cause))?;
        // The parser's own error could quote a password.
        serde_json::from_str(&text).map_err(|_| Error::failed(LOST))
    }
}

impl ScriptRunner for Connection {
    fn run(&mut self, script: &Script) -> Result<()> {
        self.send(&Reply::Run(script.clone()))?;
        // The caller notes what the script has left, so nothing of it may still be writing.
        self.receive().flatten().inspect_err(|_| crate::process::child::end_leftovers())
    }
}
