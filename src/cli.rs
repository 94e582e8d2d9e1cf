//! The top of the command line.

use clap::Parser;

use crate::commands::Command;

/// A lockfile, a shared store, offline builds, vendoring and mirrors for unmodified CMake projects
#[derive(Parser)]
#[command(name = "larder", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

const EXAMPLES: &str = "\
Examples:
  larder lock                       Pin everything that the project downloads
  larder build -G Ninja             Configure and build in ./build
  larder fetch                      Fill the store from the lock, and then
  larder build --frozen             build with no network";
