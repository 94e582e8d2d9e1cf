//! A session's socket: one question a connection, as lines of JSON.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

use larder_core::{Error, IoContext, Level, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Asker;
use crate::shell::Script;

/// The longest path of a session's directory with which its socket still has an address.
pub(crate) const LONGEST_DIRECTORY: usize = 96;

#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    /// From a host that has no terminal of its own.
    Say(Level, String),
    /// The asker replies with a `Result<()>`.
    Run(Script),
    Answer(String),
    /// The host will not be heard, so the asker prints the error.
    Failed(Error),
    /// The host prints the error as it ends. This is its headline.
    Stopped(String),
}

pub(crate) struct Line(BufReader<UnixStream>);

pub(crate) fn listen(session: &Path) -> Result<impl Iterator<Item = Line> + Send + use<>> {
    let path = session.join("socket");
    let listener = UnixListener::bind(&path).at("listen on", &path)?;
    Ok(std::iter::repeat_with(move || listener.accept())
        .flatten()
        .map(|(stream, _)| Line::new(stream)))
}

impl Line {
    fn new(stream: UnixStream) -> Self {
        Self(BufReader::new(stream))
    }

    pub fn connect(session: &Path) -> Option<Self> {
        UnixStream::connect(session.join("socket")).ok().map(Self::new)
    }

    pub fn send(&mut self, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string(value).map_err(Error::invalid)? + "\n";
        self.0.get_mut().write_all(text.as_bytes()).doing("reach the other larder of this run")
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut text = String::new();
        self.0.read_line(&mut text).doing("hear from the other larder of this run")?;
        serde_json::from_str(&text)
            .map_err(|_| Error::failed("the other larder of this run has ended"))
    }
}

impl Asker for Line {
    fn run(&mut self, script: &Script) -> Result<()> {
        self.send(&Reply::Run(script.clone()))?;
        self.receive()?
    }
}
