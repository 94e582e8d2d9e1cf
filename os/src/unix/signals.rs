//! The signals that ask a process to stop: hearing them, and passing them on.

use std::sync::mpsc;
use std::{io, thread};

use rustix::process::{Pid, kill_process};
use tokio::signal::unix::{SignalKind, signal};

use crate::portable::caught;
pub use crate::portable::caught::{count_caught, last_caught};

const STOP_REQUESTS: [rustix::process::Signal; 6] = {
    use rustix::process::Signal;
    [Signal::INT, Signal::QUIT, Signal::TERM, Signal::HUP, Signal::USR1, Signal::USR2]
};

/// A signal that would end this process, were it not caught.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal(rustix::process::Signal);

impl Signal {
    pub fn number(self) -> u8 {
        self.0.as_raw() as u8
    }

    /// Whether a terminal sends it, for Ctrl-C or Ctrl-\, to every process in the foreground.
    pub fn comes_from_a_key(self) -> bool {
        [rustix::process::Signal::INT, rustix::process::Signal::QUIT].contains(&self.0)
    }

    pub fn send_to(self, process: u32) -> io::Result<()> {
        let id = i32::try_from(process).ok().and_then(Pid::from_raw);
        Ok(kill_process(id.ok_or(io::ErrorKind::InvalidInput)?, self.0)?)
    }
}

/// Sends a signal to each of these processes that is still there.
pub(crate) fn send_to_all(signal: rustix::process::Signal, processes: &[u32]) {
    for &id in processes {
        if let Err(error) = Signal(signal).send_to(id) {
            tracing::debug!("cannot signal process {id}: {error}");
        }
    }
}

/// From now on calls `handler`, on a thread of its own, for each such signal that `is_wanted`.
#[allow(unsafe_code, reason = "tokio hears of a signal only on the runtime's thread")]
pub fn catch(is_wanted: fn(Signal) -> bool, handler: fn(Signal)) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let (sender, installed) = mpsc::channel();
    let install = move || {
        for wanted in STOP_REQUESTS.map(Signal).into_iter().filter(|&it| is_wanted(it)) {
            let note = move || caught::note(wanted.number());
            // SAFETY: `note` only writes to atomics, which a signal handler may do.
            unsafe { signal_hook_registry::register(wanted.0.as_raw(), note) }?;
            let mut arrivals = signal(SignalKind::from_raw(wanted.0.as_raw()))?;
            tokio::spawn(async move {
                while arrivals.recv().await.is_some() {
                    handler(wanted);
                }
            });
        }
        Ok(())
    };
    thread::Builder::new().spawn(move || {
        runtime.block_on(async {
            if sender.send(install()).is_ok() {
                std::future::pending::<()>().await;
            }
        });
    })?;
    installed.recv().map_err(io::Error::other)?
}

/// The signals with which a service manager or a terminal stops a server.
pub struct StopSignals([tokio::signal::unix::Signal; 2]);

impl StopSignals {
    /// Starts to catch them. This must be called inside a tokio runtime.
    pub fn catch() -> io::Result<Self> {
        Ok(Self([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]))
    }

    pub async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}
