//! Compiles through ccache or sccache, so that a dependency hits from any checkout.
//!
//! At the end of a configure, `launchers.cmake` makes larder each target's compiler launcher. For
//! a dependency's source, the launcher takes the checkout's path out of the command, and then
//! becomes the cache. The project's own sources reach the cache with their commands as they are.

mod launcher;
mod outer_environment;
mod relative;
mod setup;

pub use launcher::launch;
pub(crate) use setup::offer;
