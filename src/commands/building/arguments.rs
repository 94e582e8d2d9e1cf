//! The arguments that the commands which run CMake share.

use std::ffi::OsString;

use larder_core::Result;
use larder_pipeline::cmake::Arguments;
use larder_pipeline::{Choices, RunOptions};

use crate::cmake_arguments;
use crate::project::{ModeArgs, ProjectArgs};

/// What every command that runs CMake takes.
#[derive(clap::Args)]
pub struct CmakeArgs {
    #[command(flatten)]
    project: ProjectArgs,
    #[command(flatten)]
    mode: ModeArgs,
    /// Print how long each part of the run took
    #[arg(long)]
    timings: bool,
    /// Arguments for `cmake`, such as -B, -G, -D, --preset, --toolchain and --fresh. They can be
    /// mixed with larder's options in any order, and need no `--`
    #[arg(id = cmake_arguments::ID, value_name = "CMAKE ARGS", last = true)]
    cmake: Vec<OsString>,
}

/// How `find_package` is answered.
#[derive(Default, clap::Args)]
pub struct PackageArgs {
    /// Use this machine's copy of each package whose declaration allows that
    #[arg(long)]
    prefer_system: bool,
    /// Add each missing package that a registry has to larder.toml, and continue
    #[arg(long)]
    add_missing: bool,
}

/// How the project is compiled.
#[derive(clap::Args)]
pub struct CompileArgs {
    /// Take paths and times out of what is built. The build directory remembers this, as the cache
    /// variable LARDER_REPRODUCIBLE
    #[arg(long)]
    reproducible: bool,
}

impl CmakeArgs {
    pub fn with(mut self, compile: CompileArgs) -> Self {
        if compile.reproducible {
            self.cmake.insert(0, "-DLARDER_REPRODUCIBLE:BOOL=ON".into());
        }
        self
    }

    pub fn request(self, packages: PackageArgs) -> Result<RunOptions> {
        let mut arguments = Arguments::parse(self.cmake)?;
        arguments.source = arguments.source.or(self.project.source);
        let PackageArgs { prefer_system, add_missing } = packages;
        Ok(RunOptions {
            arguments,
            lockfile: self.project.lockfile,
            mode: self.mode.mode(),
            choices: Choices { prefer_system, add_missing, timings: self.timings },
        })
    }
}
