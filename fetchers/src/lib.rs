//! Transports that bring sources into the store.
//!
//! A fetcher asks its [`Context`] for the [`Route`]s to an address and tries them in order. Every
//! function here blocks, so async code calls it through `spawn_blocking`.

#![allow(unexpected_cfgs, reason = "`cargo fuzz` sets `fuzzing`")]

pub mod archive;
mod context;
pub mod download;
pub mod git;
mod guard;
pub mod http;
mod program;
mod project_remote;
pub mod vcs;

use std::sync::LazyLock;

use tokio::runtime::{Builder, Runtime};

pub use context::{Attempts, Context, Route};
pub use http::{Http, Request, Response};

/// The one tokio runtime, started on first use.
pub fn runtime() -> &'static Runtime {
    static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
        Builder::new_multi_thread().enable_all().build().expect("the system refused a thread")
    });
    &RUNTIME
}
