//! Binary packages from conda channels: solving, unpacking and relocation, through the rattler crates.
//!
//! ```text
//! requests ─resolve→ the lock's [[conda]] blocks ─Environment::ensure→ a prefix in the store
//!              └─ channels, only if the lock is not enough
//! ```
//!
//! rattler makes no request of its own. Indexes and packages are files of the store, which come
//! through larder's client.

mod archive;
mod channels;
mod environment;
mod index;
pub mod names;
mod parallel;
mod platform;
mod records;
mod request;
mod resolution;
mod solving;

pub use archive::read_info;
pub use channels::{Channels, Release};
pub use environment::{Check, Environment, Site, damage_in_environment};
pub use index::Spans;
pub use platform::host_platform;
pub use request::{Request, comparable_version};
pub use resolution::{Freedom, Locked, Wanted, resolve};
