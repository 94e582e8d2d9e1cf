//! Registries: the indexes that answer `find_package`.
