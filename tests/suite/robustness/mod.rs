//! Crashes, crowds, damage, bad networks, hostile input, limits and formats.

mod collection;
mod crashes;
mod crowds;
mod damage;
mod disks;
mod entries;
mod formats;
mod gate;
mod hostile_archives;
mod hostile_git;
mod kills;
mod limits;
mod networks;
mod pantry;
pub mod running;
mod strangers;
