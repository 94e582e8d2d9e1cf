//! `--reproducible` and `[toolchain]`.

mod application;
mod checkouts;
mod pinned;
mod real;
mod reproducible;
