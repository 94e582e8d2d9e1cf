//! Locking, fetching and building.

mod application;
mod command_line;
mod custom_commands;
mod forge;
mod hook;
mod install;
mod lock;
mod log;
mod log_runs;
mod log_sources;
mod machines;
mod reruns;
