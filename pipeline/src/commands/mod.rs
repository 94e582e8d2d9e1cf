//! The commands that run CMake, and those that the hook runs.

mod adding;
mod building;
mod clean_machine;
mod conda_names;
mod gaps;
pub mod hook;
mod init;
pub mod inspecting;
mod invocation;
mod locking;
mod options;
mod own_caches;
mod preset_report;
mod recording;
mod repeating;
mod replacing;
mod run;
mod scenarios;
mod scratch_generator;
mod stamp;
mod starting_over;
mod upgrading;
mod warmth;

pub use building::{BuildOptions, build, configure};
pub use init::{enter, init};
pub use invocation::RunOptions;
pub use locking::{LockOptions, lock, lock_scenario, update};
pub use preset_report::PresetReport;
pub use run::{Ending, run};
pub use upgrading::{CondaUpgrade, Upgrade, preview_upgrade, upgrade};
