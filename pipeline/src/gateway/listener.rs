//! Accepts connections on a plain thread, so that the runtime starts only if somebody connects.

use std::io;
use std::net::{Ipv4Addr, TcpListener, UdpSocket};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use larder_core::{IoContext, LogFailure, Result};
use larder_fetchers::runtime;
use larder_os::sandbox;
use larder_os::sockets::StoppableListener;
use tokio::net::TcpStream;

/// Stops accepting when dropped.
pub(crate) struct Listening(Arc<StoppableListener>);

pub(super) fn on_loopback() -> io::Result<TcpListener> {
    // Under `unshare -rn` loopback is down, which shows only when a route to it is needed.
    if UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?.connect((Ipv4Addr::LOCALHOST, 1)).is_err() {
        sandbox::raise_loopback().or_log("bring up the loopback interface");
    }
    TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
}

impl Listening {
    pub fn start<F: Future<Output = ()> + Send + 'static>(
        listener: TcpListener,
        converse: impl Fn(TcpStream) -> F + Send + 'static,
    ) -> Result<Self> {
        let listener = Arc::new(StoppableListener::new(listener));
        let listening = Self(listener.clone());
        let accept = move || {
            loop {
                match listener.accept() {
                    Ok(Some(stream)) => {
                        let _context = runtime().enter();
                        let ready = stream.set_nonblocking(true).and(stream.set_nodelay(true));
                        let stream = ready.and_then(|()| TcpStream::from_std(stream));
                        if let Some(stream) = stream.or_log("take a connection") {
                            tokio::spawn(converse(stream));
                        }
                    }
                    Ok(None) => return,
                    // Out of descriptors, until another connection ends.
                    Err(_) => thread::sleep(Duration::from_millis(10)),
                }
            }
        };
        thread::Builder::new().spawn(accept).doing("start a thread")?;
        Ok(listening)
    }

    pub fn stop(&self) {
        // It fails only if the listener has been stopped before.
        let _ = self.0.stop();
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        self.stop();
    }
}
