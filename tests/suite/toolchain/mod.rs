//! `--reproducible` and `[toolchain]`.

mod checkouts;
mod pinned;
mod real;
mod reproducible;
