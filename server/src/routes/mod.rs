//! The server's addresses, and a handler for each.

mod binaries;
mod compiler_cache;
mod key;
mod metrics;
mod page;
mod pull;
mod read;
mod write;

use std::sync::Arc;

use axum::Router;
use axum::routing::{any, get, post};
use larder_core::layout;

use crate::site::Site;

pub fn router(site: Arc<Site>) -> Router {
    Router::new()
        .route("/", get(page::show))
        .route("/healthz", get(async || "ok\n"))
        .route("/metrics", get(metrics::show))
        .route(&format!("/{}", larder_providers::pull::PATH), post(pull::post))
        .route(&format!("/{}", layout::VERSION_FILE), get(read::version).put(write::put))
        .route("/binaries/{name}", get(binaries::get).put(binaries::put))
        .route("/compiler-cache/", any(compiler_cache::answer))
        .route("/compiler-cache/{*path}", any(compiler_cache::answer))
        .route("/{directory}/{name}", get(read::get).put(write::put))
        .with_state(site)
}
