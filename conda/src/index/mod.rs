//! A channel's index for one platform. Only the records of the names that are asked for are parsed.

mod sharded;
mod spans;
mod subdir;
mod whole;

pub use spans::Spans;
pub(crate) use subdir::Index;
