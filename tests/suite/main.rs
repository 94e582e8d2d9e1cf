//! End-to-end tests: the real binary, real CMake, and real servers on loopback.
//!
//! Each test of the workspace belongs to a tier. A mark, on the line above `fn`, gives the tier and
//! the reason.
//!
//! | Tier | May use | Mark | Runs with |
//! |---|---|---|---|
//! | 1 | CMake, Ninja, git, a compiler, and a few seconds | None | `cargo test` |
//! | 2 | All that `scripts/setup` installs | `#[ignore = "tier 2: needs curl"]` | `scripts/test` |
//! | 3 | What needs micromamba | `#[ignore = "tier 3: needs SeaweedFS"]` | `scripts/test --tier 3` |
//! | 4 | Wine, in `windows/` | `#[ignore = "tier 4: needs Wine"]` | `scripts/test-windows` |
//!
//! Plain `cargo test` uses the CMake on `PATH`. From the second tier on, a project gets the newest
//! CMake, and a loop over `CMake::ENDS` or `CMake::ALL` runs each of those versions.
//!
//! A test whose tool is missing fails. `scripts/test --tier 1` takes all other programs off `PATH`,
//! and so finds a test that lacks its mark.

mod basics;
mod caching;
mod changes;
mod compatibility;
mod complete;
mod conda;
mod downloads;
mod git;
mod hermetic;
mod mirrors;
mod packages;
mod reports;
mod robustness;
mod safety;
mod serving;
mod shipping;
mod structure;
mod support;
mod toolchain;
mod upgrading;
mod windows;
