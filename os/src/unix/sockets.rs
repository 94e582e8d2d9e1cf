//! Connections between processes of one machine, and listeners that another thread can stop.

use std::io;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::net::{Shutdown, shutdown};

#[cfg(target_os = "linux")]
pub use crate::linux::stoppable::StoppableListener;
#[cfg(not(target_os = "linux"))]
pub use crate::portable::stoppable::StoppableListener;

/// The most bytes that the path of a [`LocalListener`] can have on every system.
pub const LONGEST_PATH: usize = 103;

/// Listens at a path. Only those who can enter its directory can connect.
pub struct LocalListener {
    listener: UnixListener,
    is_stopped: AtomicBool,
}

pub type LocalStream = UnixStream;

impl LocalListener {
    pub fn bind(path: &Path) -> io::Result<Self> {
        Ok(Self { listener: UnixListener::bind(path)?, is_stopped: AtomicBool::new(false) })
    }

    /// The next connection, or `None` once the listener has been stopped.
    pub fn accept(&self) -> io::Result<Option<LocalStream>> {
        let accepted = self.listener.accept();
        if self.is_stopped.load(Ordering::SeqCst) {
            return Ok(None);
        }
        Ok(Some(accepted?.0))
    }

    /// Ends the listening, and wakes a thread that waits in [`Self::accept`].
    pub fn stop(&self) -> io::Result<()> {
        self.is_stopped.store(true, Ordering::SeqCst);
        if cfg!(target_os = "linux") {
            return Ok(shutdown(&self.listener, Shutdown::Both)?);
        }
        // Elsewhere a socket that only listens cannot be shut down.
        UnixStream::connect_addr(&self.listener.local_addr()?).map(drop)
    }
}

/// Connects to the [`LocalListener`] at a path.
pub fn connect(path: &Path) -> io::Result<LocalStream> {
    UnixStream::connect(path)
}
