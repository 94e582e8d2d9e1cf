//! Answers `find_package`: from a registry, from a declaration, or from this machine.
//!
//! ```text
//! [dependencies] ─selection→ lists → the hook ─ProvidePackage→ provision → build → binaries
//!                                       └─calls and their results→ calls → machine_report, outcome
//! ```
//!
//! The hook chooses each call's way by the lists, so only a call for a registry's package starts a
//! process. Each package is built in a session of its own.

mod additions;
mod binaries;
mod build;
mod calls;
mod checkout;
mod conda;
mod configurations;
mod doubles;
mod fallbacks;
mod fingerprint;
mod following;
mod inputs;
mod installed;
mod library;
mod lists;
mod locating;
mod machine_report;
mod missing;
mod nested;
mod notices;
mod offers;
mod outcome;
mod overriding;
mod policy;
mod portability;
mod provision;
mod publishing;
mod receiving;
mod relocation;
mod schedule;
mod selection;
mod state;
mod toolchain;
mod unasked;

pub use binaries::damage_in_binary;
pub(crate) use fallbacks::found_optional;
pub(crate) use lists::prepare_lists;
pub(crate) use nested::{NestedBuild, NestedBuilds};
pub(crate) use notices::{take_notice, verdict};
pub(crate) use outcome::{after_configure, after_failed_regeneration};
pub(crate) use provision::provide;
pub use publishing::push_binaries;
pub(crate) use state::{Assignment, Packages};
pub(crate) use unasked::{note_unasked, unasked};
