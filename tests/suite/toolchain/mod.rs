//! `--reproducible` and `[toolchain]`.

mod checkouts;
mod reproducible;
