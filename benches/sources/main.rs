//! Times getting sources into a CMake build: larder beside FetchContent, CPM.cmake and the floor.
//!
//! `cargo bench --bench sources [-- libraries|scaling|history]`, after `scripts/setup`. The
//! contenders take turns within one run, and each figure is the median of the rounds.

mod history;
mod libraries;
mod scaling;
#[path = "../../tests/suite/support/mod.rs"]
mod support;
mod timing;

fn main() {
    let parts: [(&str, fn()); 3] =
        [("libraries", libraries::run), ("scaling", scaling::run), ("history", history::run)];
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, run) in parts {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            run();
        }
    }
}
