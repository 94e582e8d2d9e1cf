//! `find_package`: the system, declarations and registries.

mod authoring;
mod catalogue;
mod registries;
