//! Windows can keep a program off the network only with an administrator's firewall rules, or in an
//! AppContainer, which also hides the user's files and loopback from it. So there is no sandbox.

use std::io;
use std::process::Command;

pub use crate::portable::confinement::{Confined, Network, Outcome};
pub use crate::portable::traffic::Traffic;

pub const MEANS: &str = "sandbox";

pub fn spawn(_: &mut Command, _: Network) -> io::Result<Outcome> {
    Ok(Outcome::Refused(io::Error::new(io::ErrorKind::Unsupported, "Windows has none for a build")))
}

/// Loopback is always up.
pub fn raise_loopback() -> io::Result<()> {
    Ok(())
}
