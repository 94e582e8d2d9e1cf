//! Commands that run CMake or change the lock.

mod build;
mod configure;
mod fetch;
mod hook;
mod lock;
mod update;

use std::ffi::OsString;
use std::sync::Arc;

use larder_core::{Reporter, Result};
use larder_pipeline::cmake::Arguments;
use larder_pipeline::{Choices, Request};

use crate::project::{ModeArgs, ProjectArgs};

#[derive(clap::Subcommand)]
pub enum Command {
    Configure(configure::Configure),
    Build(build::Build),
    Lock(lock::Lock),
    Fetch(fetch::Fetch),
    Update(update::Update),
    #[command(hide = true)]
    Hook(hook::Hook),
}

impl Command {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {
            Self::Configure(command) => command.run(reporter),
            Self::Build(command) => command.run(reporter),
            Self::Lock(command) => command.run(reporter),
            Self::Fetch(command) => command.run(reporter),
            Self::Update(command) => command.run(reporter),
            Self::Hook(command) => command.run(reporter),
        }
    }
}

/// What every command that runs CMake takes.
#[derive(clap::Args)]
struct CmakeArgs {
    #[command(flatten)]
    project: ProjectArgs,
    #[command(flatten)]
    mode: ModeArgs,
    /// Say where the run's time went
    #[arg(long)]
    timings: bool,
    /// What `cmake` takes, such as -B, -G, -D, --preset, --toolchain and --fresh, in any order
    /// with the options here and with no need for `--`
    #[arg(id = crate::cli::FOR_CMAKE, value_name = "CMAKE ARGS", last = true)]
    cmake: Vec<OsString>,
}

/// How `find_package` is answered.
#[derive(Default, clap::Args)]
struct PackageArgs {
    /// Use this machine's copy of each package whose declaration allows that
    #[arg(long)]
    prefer_system: bool,
    /// Add each missing package that a registry has to larder.toml, and go on
    #[arg(long)]
    add_missing: bool,
}

impl CmakeArgs {
    fn request(self, packages: PackageArgs) -> Result<Request> {
        let mut arguments = Arguments::parse(self.cmake)?;
        arguments.source = self.project.source.or(arguments.source);
        let PackageArgs { prefer_system, add_missing } = packages;
        Ok(Request {
            arguments,
            lockfile: self.project.lockfile,
            mode: self.mode.mode(),
            choices: Choices { prefer_system, add_missing, timings: self.timings },
        })
    }
}
