//! The types that all systems share, and those rules of one system that need none of its calls. These
//! are compiled, and tested, on all.

#![allow(dead_code, reason = "each system uses only its own")]

pub mod access;
pub mod caught;
pub mod cloning;
pub mod cmd;
pub mod confinement;
pub mod family;
pub mod line_ends;
pub mod loopback_socket;
pub mod posix_shell;
pub mod random;
pub mod seatbelt;
pub mod stat;
pub mod stoppable;
pub mod traffic;
pub mod windows_names;
