//! Where sources come from, and in which order.
//!
//! The [`Resolver`] looks in the store and then walks a chain of [`Provider`]s, the last of which
//! is the origin. Whatever one of them hands over is checked against the lock.

pub mod binaries;
mod by_hash;
mod chain;
mod command;
mod declared;
mod deprecated;
pub mod mirror;
mod objects;
mod pinned;
mod provider;
pub mod pull;
pub mod registry;
mod resolver;
mod sharing;
mod upstream;
pub mod vendor;

pub use declared::Declared;
pub use larder_fetchers as fetchers;
pub use objects::{Content, admit};
pub use pinned::Pinned;
pub use provider::Provider;
pub use resolver::Resolver;
pub use sharing::Tally;
