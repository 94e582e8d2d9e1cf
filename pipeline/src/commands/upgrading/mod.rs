//! `upgrade`, which moves declared versions.
//!
//! ```text
//! Upgrade ─moves→ a new source ─literals→ edits to CMake files, or an override ─┐
//!    └─────ranges→ a new range under [dependencies] ──────────────────────── plan ─trial→ the lock
//! ```
//!
//! The edits are guesses from the text. Only a configure shows what is declared, so `trial` keeps
//! an edit only if CMake then declares the new source.

mod conda;
mod drafts;
mod literals;
mod moves;
mod own_files;
mod plan;
mod ranges;
mod respelling;
mod trial;
mod undo;

pub use conda::CondaUpgrade;
pub use moves::Upgrade;
pub use trial::{preview_upgrade, upgrade};
