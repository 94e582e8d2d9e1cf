//! `larder serve`.

mod lifecycle;
mod page;
mod pulling;
mod reading;
pub mod server;
mod writing;
