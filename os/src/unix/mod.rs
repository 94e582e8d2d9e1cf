//! What POSIX systems have in common.

pub mod directory;
pub mod files;
pub mod locks;
pub mod machine;
pub mod process;
pub mod signals;
pub mod sockets;
