//! `find_package` and registries.
