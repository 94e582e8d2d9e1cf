//! Connections between processes of one machine, and listeners that another thread can stop.

pub use crate::portable::loopback_socket::{LocalListener, LocalStream, connect};
pub use crate::portable::stoppable::StoppableListener;

/// A listener's path is that of an ordinary file, and CMake must be able to open it.
pub const LONGEST_PATH: usize = 240;
