//! Makes an installation independent of the store, once CMake has installed the project's files.
//!
//! ```text
//! installed files ─stock→ the store's libraries that they need ─copy→ lib/<project>.libs/
//!        └─run_path→ each file's run path leads there, and no longer into the store
//! ```
//!
//! `shipping.cmake` has put the store's library directories into each file's run path at link time.
//! That says which libraries the file was built for, and leaves room to edit it in place.

mod copy;
mod elf;
mod installation;
mod machine_paths;
mod run_path;
mod stock;

pub(crate) use installation::ship;
