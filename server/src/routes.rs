//! The server's addresses, and how it says no.

use std::sync::Arc;

use axum::Router;
use axum::http::{HeaderValue, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use larder_core::{Error, ErrorKind, Level, layout};
use larder_providers::mirror::{Key, pull};

use crate::site::Site;
use crate::{metrics, page, pulling, reading, writing};

pub fn router(site: Arc<Site>) -> Router {
    Router::new()
        .route("/", get(page::show))
        .route("/healthz", get(async || "ok\n"))
        .route("/metrics", get(metrics::show))
        .route(&format!("/{}", pull::PATH), post(pulling::pull))
        .route(&format!("/{}", layout::VERSION_FILE), get(reading::version).put(writing::put))
        .route("/{directory}/{name}", get(reading::get).put(writing::put))
        .with_state(site)
}

/// The file that a request names. Only the layout's own names parse, so no path leaves the root.
pub fn key(uri: &Uri) -> Result<Key, Refusal> {
    let key = uri.path().strip_prefix('/').and_then(|path| path.parse().ok());
    key.ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "that is no name of the layout"))
}

/// A reply that is no success, with its reason as text.
#[derive(Clone)]
pub struct Refusal {
    status: StatusCode,
    reason: String,
}

impl Refusal {
    pub fn new(status: StatusCode, reason: impl std::fmt::Display) -> Self {
        Self { status, reason: format!("{reason}\n") }
    }

    /// The server's own failure. The cause names its paths, so only its log has that.
    pub fn internal(site: &Site, error: &Error) -> Self {
        site.reporter.say(Level::Error, &error.to_string());
        let status = match error.kind() {
            ErrorKind::Network => StatusCode::BAD_GATEWAY,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::new(status, "the server failed; its log says why")
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.status, self.reason).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            let challenge = HeaderValue::from_static("Basic realm=\"larder\"");
            response.headers_mut().insert(header::WWW_AUTHENTICATE, challenge);
        }
        response
    }
}
