//! Times getting sources into a CMake build: larder beside FetchContent, CPM.cmake and the floor.
//!
//! After `scripts/setup`, run `cargo bench --bench sources [-- PART...]`, with parts from `main`.
//! The contenders take turns within one run, and each figure is the median of the rounds.
//!
//! `ROUNDS` sets the number of rounds. `BASELINE` names another larder, such as the last release,
//! which then takes its turns in `libraries` and `unchanged`.

mod history;
mod libraries;
mod overhead;
mod scaling;
#[path = "../../tests/suite/support/mod.rs"]
mod support;
mod timing;
mod unchanged;
mod workload;

fn main() {
    let parts: [(&str, fn()); 7] = [
        ("libraries", libraries::run),
        ("unchanged", unchanged::run),
        ("scaling", scaling::run),
        ("history", history::run),
        ("calls", overhead::calls),
        ("commands", overhead::commands),
        ("projects", overhead::projects),
    ];
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, run) in parts {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            run();
        }
    }
}
