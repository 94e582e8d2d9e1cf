//! Packages from conda channels: the lock, environments, and `find_package`.

mod calls;
mod carrying;
mod channels;
mod environments;
mod locking;
mod real;
mod reports;
pub mod sample;
mod shipping;
