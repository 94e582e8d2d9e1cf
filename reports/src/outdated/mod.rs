//! What upstream has that is newer than the lock.

mod conda;
mod informant;
mod question;
mod report;
mod target;
mod upstream;

pub use question::Question;
pub use report::Outdated;
pub use target::{Target, targets};
