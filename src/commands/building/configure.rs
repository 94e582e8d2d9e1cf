//! `larder configure`.

use std::sync::Arc;

use larder_core::{Reporter, Result};

use super::{CmakeArgs, PackageArgs};

/// Resolve, fetch, configure and generate, in ./build unless told otherwise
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
}

impl Configure {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        larder_pipeline::configure(self.cmake.request(self.packages)?, reporter)
    }
}
