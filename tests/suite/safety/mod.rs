//! The four rules of `docs/security.md`: no work is lost, and no wrong byte is built in silence.

mod archives;
mod commands;
mod git_guard;
mod interruptions;
mod loans;
mod locked_bytes;
mod model;
mod reports;
mod secrets;
mod shared_copies;
mod upkeep;
mod vendored;
mod work;
