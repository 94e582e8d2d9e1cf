//! Ctrl-C, Ctrl-Break and the closing of the console, which stand for the signals of other systems.

use std::io;
use std::sync::OnceLock;

use tokio::signal::windows::{CtrlBreak, CtrlC, ctrl_break, ctrl_c};
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::core::BOOL;

use super::win32::{check, terminate};
use crate::portable::caught;
pub use crate::portable::caught::{count_caught, last_caught};

type Handlers = (fn(Signal) -> bool, fn(Signal));

static HANDLERS: OnceLock<Handlers> = OnceLock::new();

/// An event of the console.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal(u32);

impl Signal {
    /// That of SIGINT or SIGTERM, so that exit codes are the same on every system.
    pub fn number(self) -> u8 {
        if self.comes_from_a_key() { 2 } else { 15 }
    }

    pub fn comes_from_a_key(self) -> bool {
        [CTRL_C_EVENT, CTRL_BREAK_EVENT].contains(&self.0)
    }

    /// Ends the process, since Windows can send an event only to a whole console.
    pub fn send_to(self, process: u32) -> io::Result<()> {
        terminate(process, 128 + u32::from(self.number()))
    }
}

pub fn catch(is_wanted: fn(Signal) -> bool, handler: fn(Signal)) -> io::Result<()> {
    HANDLERS.get_or_init(|| (is_wanted, handler));
    // SAFETY: the function has the type that Windows calls, and lasts as long as the process.
    check(unsafe { SetConsoleCtrlHandler(Some(on_event), 1) })
}

/// Windows runs this on a new thread. It gives 1 for an event that has been dealt with.
extern "system" fn on_event(event: u32) -> BOOL {
    match HANDLERS.get() {
        Some((is_wanted, handler)) if is_wanted(Signal(event)) => {
            caught::note(Signal(event).number());
            handler(Signal(event));
            1
        }
        _ => 0,
    }
}

pub struct StopSignals(CtrlC, CtrlBreak);

impl StopSignals {
    pub fn catch() -> io::Result<Self> {
        Ok(Self(ctrl_c()?, ctrl_break()?))
    }

    pub async fn next(&mut self) {
        tokio::select! {
            _ = self.0.recv() => {}
            _ = self.1.recv() => {}
        }
    }
}
