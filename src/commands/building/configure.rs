//! `larder configure`.

use std::sync::Arc;

use larder_core::{Reporter, Result};

use super::arguments::{CmakeArgs, CompileArgs, PackageArgs};

/// Fetch the dependencies and configure the project, by default in ./build
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder configure -G Ninja -DCMAKE_BUILD_TYPE=Release
  larder configure --preset ci --locked")]
pub struct Configure {
    #[command(flatten)]
    cmake: CmakeArgs,
    #[command(flatten)]
    packages: PackageArgs,
    #[command(flatten)]
    compile: CompileArgs,
}

impl Configure {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        larder_pipeline::configure(self.cmake.with(self.compile).request(self.packages)?, reporter)
    }
}
