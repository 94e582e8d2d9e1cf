//! A TCP listener that another thread can stop, even in a namespace that the thread cannot reach.

use std::io;
use std::net::{TcpListener, TcpStream};

use rustix::net::{Shutdown, shutdown};

pub struct StoppableListener(TcpListener);

impl StoppableListener {
    pub fn new(listener: TcpListener) -> Self {
        Self(listener)
    }

    /// The next connection, or `None` once the listener has been stopped.
    pub fn accept(&self) -> io::Result<Option<TcpStream>> {
        match self.0.accept() {
            Ok((stream, _)) => Ok(Some(stream)),
            Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Ends the listening, and wakes a thread that waits in [`Self::accept`].
    pub fn stop(&self) -> io::Result<()> {
        Ok(shutdown(&self.0, Shutdown::Both)?)
    }
}
