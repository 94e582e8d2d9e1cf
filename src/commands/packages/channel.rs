//! Asks the conda channels on behalf of a command that can do without their answer.

use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use larder_conda::Channels;
use larder_core::{Error, ErrorKind, Result, Settings, Silent};
use larder_fetchers::Context;

/// A firewall that drops packets would otherwise hold the command up for much longer.
const PATIENCE: Duration = Duration::from_secs(4);

/// Runs `ask` with one try for each request, and gives up after a few seconds.
pub fn ask_briefly<T: Send + 'static>(
    cx: &Context,
    settings: &Settings,
    ask: impl FnOnce(&Channels) -> Result<T> + Send + 'static,
) -> Result<T> {
    let mut hasty = cx.clone();
    hasty.http = cx.http.without_retries(settings)?;
    // The thread may outlast the command, and must then not write to the terminal.
    hasty.reporter = Arc::new(Silent);
    let channels = Channels::new(&hasty, settings)?;
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(ask(&channels)));
    receiver.recv_timeout(PATIENCE).map_err(|_| {
        let message = format!("no answer came in {} seconds", PATIENCE.as_secs());
        Error::new(ErrorKind::Network, message)
    })?
}
