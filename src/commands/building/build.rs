//! `larder build`.

use std::sync::Arc;

use larder_core::{Reporter, Result};
use larder_pipeline::BuildOptions;

use super::arguments::{CmakeArgs, CompileArgs, PackageArgs};

/// Configure if needed, then build
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder build -G Ninja -j 8
  larder build --frozen --target app --config Release")]
pub struct Build {
    #[command(flatten)]
    cmake: CmakeArgs,
    #[command(flatten)]
    packages: PackageArgs,
    #[command(flatten)]
    compile: CompileArgs,
    /// Build these targets instead of the default one
    #[arg(long, short, value_name = "TARGET", num_args = 1..)]
    target: Vec<String>,
    /// The configuration to build, with a multi-config generator
    #[arg(long)]
    config: Option<String>,
    /// Run this many jobs at once
    #[arg(short = 'j', long = "parallel", value_name = "N")]
    jobs: Option<Option<std::num::NonZeroU32>>,
    /// Show the build's commands
    #[arg(long, short)]
    verbose: bool,
    /// Clean before building
    #[arg(long)]
    clean_first: bool,
}

impl Build {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let Self { cmake, packages, compile, target, config, jobs, verbose, clean_first } = self;
        // A bare `-j` becomes an empty text, which leaves the number to the build tool.
        let jobs = jobs.map(|number| number.map(|number| number.to_string()).unwrap_or_default());
        let options = BuildOptions { targets: target, config, jobs, verbose, clean_first };
        larder_pipeline::build(cmake.with(compile).request(packages)?, &options, reporter)
    }
}
