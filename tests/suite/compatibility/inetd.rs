//! Serves a program on loopback as inetd would: one process for each connection.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::thread;

/// Stops when dropped.
pub struct Inetd {
    pub address: SocketAddr,
    listener: Arc<TcpListener>,
}

impl Inetd {
    pub fn start(program: impl Fn() -> Command + Send + 'static) -> Self {
        let listener = Arc::new(TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap());
        let server = Self { address: listener.local_addr().unwrap(), listener: listener.clone() };
        thread::spawn(move || {
            while let Ok((stream, _)) = listener.accept() {
                let (stream, mut command) = (OwnedFd::from(stream), program());
                command.stdin(stream.try_clone().unwrap()).stdout(stream).stderr(Stdio::null());
                thread::spawn(move || command.status());
            }
        });
        server
    }
}

impl Drop for Inetd {
    fn drop(&mut self) {
        rustix::net::shutdown(&self.listener, rustix::net::Shutdown::Both).unwrap_or_default();
    }
}
