//! The licence of each source: what its own files say, and whether the project allows that.

mod conda;
mod deny;
mod detect;
mod downloads;
mod files;
mod notices;
mod report;

pub use conda::fetch_conda_packages;
pub use deny::DenyList;
pub use downloads::fetch_downloads;
pub use report::Licenses;
