//! Transports that bring sources into the store.
//!
//! A fetcher asks its [`Context`] for the [`Route`]s to an address and tries them in order. Every
//! function here blocks, so async code calls it through `spawn_blocking`.

#![allow(unexpected_cfgs, reason = "`cargo fuzz` sets `fuzzing`")]

pub mod archive;
mod attempts;
mod cmake_program;
mod conda_channels;
mod context;
mod delivery;
pub mod download;
mod external_client;
mod forge_storage;
pub mod git;
mod guard;
pub mod http;
mod project_remote;
mod route;
mod runtime;
pub mod vcs;

pub use attempts::Attempts;
pub use cmake_program::{cmake_program, find_program};
pub use context::Context;
pub use delivery::Delivery;
pub use http::{Http, Request, Response};
pub use route::Route;
pub use runtime::runtime;
