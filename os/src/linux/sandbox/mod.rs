//! Runs a command without a network: in a network namespace where only the addresses that the
//! caller listens on answer.

#![allow(unsafe_code, reason = "namespaces have no safe interface")]

mod loopback;
mod namespace;

pub use loopback::raise as raise_loopback;
pub use namespace::spawn;

pub use crate::portable::confinement::{Confined, Network, Outcome};
pub use crate::portable::traffic::Traffic;

/// What the sandbox is made with, for a message that says that the system refuses it.
pub const MEANS: &str = "network namespace";
