//! What a sandbox is asked for, and what a system can give.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::Child;

use super::traffic::Traffic;

/// The addresses that answer inside a sandbox.
pub struct Network {
    pub gateway: SocketAddr,
    pub relayed: Vec<SocketAddr>,
    /// A file to show in place of the machine's hosts file.
    pub hosts_file: Option<PathBuf>,
}

/// A command that runs in a sandbox, and the listeners inside it on which its parent answers.
pub struct Confined {
    pub child: Child,
    pub gateway: TcpListener,
    /// Each with its index in [`Network::relayed`]. An address that the kernel refused is missing.
    pub relayed: Vec<(usize, TcpListener)>,
    pub traffic: Traffic,
}

pub enum Outcome {
    /// The command has a network of its own.
    Started(Confined),
    /// The command is on this machine's network, but reaches only the given addresses.
    Filtered(Child),
    /// The system allows no sandbox. The command can still be started without one.
    Refused(io::Error),
}
