//! `find_package`: the system, declarations and registries.

mod authoring;
mod building;
mod cache;
pub mod catalogue;
mod channels;
mod configurations;
mod declarations;
mod entries;
pub mod machine;
mod missing;
mod names;
mod policy;
pub mod real;
mod registries;
mod repositories;
mod transparency;
mod versions;
