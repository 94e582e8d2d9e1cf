//! A build directory's `.larder/`: its own copy of the hook, and what later runs need to know.
//!
//! ```text
//! ../PreLoad.cmake      lets the hook into each configure
//! *.cmake, modules/     the hook
//! bin/cmake             the launcher, which adds the hook to nested runs
//! step.sh               runs before each custom command
//! make_signs.sh         runs a custom command that starts with one of Make's signs
//! larder.sh             runs larder for an ExternalProject's steps
//! git_guard.sh          keeps a custom command's git inside its dependency
//! started               its time is when the last configure began
//! run.json              the project, its lock, the store and the CMake
//! chosen_tools.cmake    the settings of `--reproducible` and `[toolchain]`, if either is used
//! larder.{lock,toml}    links to the project's files, as dependencies of the configure
//! answers.json          the answers and the warnings of the last configure
//! steps/                each ExternalProject's declaration, for its download and patch steps
//! copies.json, copies/  the copies that the build uses, and a manifest of each
//! clock                 written to learn the time by the file system's clock
//! originals/            what patches made of the files that they changed, for `larder diff`
//! set-aside/            files that dependencies had generated in copies that were replaced
//! received/             the pins of the downloads that the gateway has served to this build
//! ```
//!
//! Windows has `bin/cmake.exe`, `step.cmd`, `larder.exe` and `git_guard.jsonl` in place of the scripts.

mod install;
mod modes;
mod pinned_toolchain;
mod programs;
mod reproducible;
mod run_record;
mod scripts;
mod state;
mod tools;

pub(crate) use install::{
    can_preload, entry_arguments, has_hook, install, larder_program, link_inputs,
};
pub(crate) use modes::has_lost_modes;
pub(crate) use pinned_toolchain::{PinnedToolchain, cached_toolchain};
pub(crate) use programs::stand_in_at;
pub(crate) use reproducible::Reproducible;
pub use run_record::Choices;
pub(crate) use run_record::RunRecord;
pub(crate) use state::{PRIVATE_SUFFIX, State};
pub(crate) use tools::Tools;
