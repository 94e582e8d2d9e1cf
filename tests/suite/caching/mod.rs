//! Compiling each dependency once: built packages that travel, and compiler caches.

mod compiler_cache;
mod relocation;
mod remote_storage;
mod signatures;
mod workload;
