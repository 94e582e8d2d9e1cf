//! A mirror behind a web server: GET and HEAD to read it, and PUT to write it.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use larder_core::{Address, Error, ErrorKind, Object, Result, Secret};
use larder_fetchers::http::{Body, Method, StatusCode};
use larder_fetchers::{Http, Request, Response};

use super::backend::{Backend, Evidence};
use super::protocol;
use crate::Content;

/// The server is silent while it fetches from upstream, which has timeouts of its own.
const PULL_TIMEOUT: Duration = Duration::from_secs(3600);

/// The header in which Artifactory gives the SHA-256 of the file that it holds.
const CHECKSUM_HEADER: &str = "x-checksum-sha256";

pub(super) struct Web {
    base: Secret,
    http: Http,
    is_trusted: bool,
    token: Option<Secret>,
    pulls_through: AtomicBool,
}

impl Web {
    pub fn new(base: &str, http: &Http, is_trusted: bool, token: Option<Secret>) -> Self {
        let (base, http) = (Secret::new(base), http.clone());
        Self { base, http, is_trusted, token, pulls_through: AtomicBool::new(false) }
    }

    fn request(&self, method: Method, path: impl std::fmt::Display) -> Request {
        // A query, such as a shared-access signature, goes after the file's path.
        let base = self.base.expose();
        let (base, query) = base.split_at(base.find('?').unwrap_or(base.len()));
        let mut request =
            Request::new(method, format!("{}/{path}{query}", base.trim_end_matches('/')));
        request.to_service = self.is_trusted;
        let header = |token: &Secret| {
            Secret::new(format!("Authorization: Bearer {}", token.expose().trim()))
        };
        request.access.headers.extend(self.token.as_ref().map(header));
        request
    }

    fn send(&self, request: Request, path: impl std::fmt::Display) -> Result<Response> {
        let method = request.method.clone();
        let response = self.http.download(request);
        let mirror = Address::redact(self.base.expose());
        match &response {
            Ok(response) => tracing::info!("mirror {mirror}: {method} {path}: {}", response.status),
            Err(error) => tracing::info!("mirror {mirror}: {method} {path}: {}", error.message()),
        }
        response
    }

    fn post_pull_request(&self, body: &[u8], limit: u64) -> Result<String> {
        let mut request = self
            .request(Method::POST, protocol::PATH)
            .header("content-type", "application/json")
            .body(body.to_vec());
        request.access.inactivity_timeout = Some(PULL_TIMEOUT);
        let response = self.send(request, protocol::PATH)?;
        let status = response.status;
        let text = String::from_utf8_lossy(&response.bytes(limit)?).into_owned();
        let kind = match status {
            StatusCode::OK => return Ok(text),
            // A source outside the server's prefixes is one that it lacks, and not a failure.
            StatusCode::FORBIDDEN | StatusCode::NOT_FOUND => ErrorKind::Missing,
            _ => ErrorKind::Network,
        };
        let error = Error::new(kind, format_args!("it could not pull through ({status})"));
        Err(text.lines().take(8).filter(|line| !line.is_empty()).fold(error, Error::detail))
    }

    fn find(&self, method: Method, key: &str) -> Result<Option<Response>> {
        let response = self.send(self.request(method, key), key)?;
        if response.headers.contains_key(protocol::HEADER) {
            self.pulls_through.store(true, Ordering::Relaxed);
        }
        match checked(response) {
            Err(error) if error.kind() == ErrorKind::Missing => Ok(None),
            response => response.map(Some),
        }
    }
}

fn checked(response: Response) -> Result<Response> {
    response.checked().map_err(|error| match error.kind() {
        ErrorKind::Denied => {
            error.hint("set LARDER_TOKEN, or give credentials under [host] in the user's settings")
        }
        _ => error,
    })
}

/// A text that changes whenever the file does, if the reply allows one.
///
/// An `ETag` alone is not enough, since a server may make it from the file's name. Times have whole
/// seconds, so a file that was modified in the second of the reply could change again unnoticed.
fn file_version(head: &Response) -> Option<String> {
    let modified = head.header("last-modified")?;
    if modified == head.header("date")? {
        return None;
    }
    let tag = head.header("etag").unwrap_or_default();
    let length = head.header("content-length").unwrap_or_default();
    Some(format!("{modified} {tag} {length}"))
}

impl Backend for Web {
    fn get(&self, key: &str) -> Result<Option<Content>> {
        let stream =
            |found: Response| Content::Stream { size: found.length(), reader: Box::new(found) };
        Ok(self.find(Method::GET, key)?.map(stream))
    }

    fn has(&self, key: &str) -> Result<bool> {
        Ok(self.find(Method::HEAD, key)?.is_some())
    }

    fn examine(&self, object: &Object) -> Result<Evidence> {
        let Some(head) = self.find(Method::HEAD, &object.to_string())? else {
            return Ok(Evidence::Absent);
        };
        Ok(match (head.header(CHECKSUM_HEADER), object.content_digest()) {
            (Some(found), Some(expected)) if found.eq_ignore_ascii_case(expected) => {
                Evidence::Sound
            }
            (Some(_), Some(_)) => Evidence::Damaged,
            _ => Evidence::Present { version: file_version(&head) },
        })
    }

    fn put(&self, key: &str, file: &Path) -> Result<()> {
        let mut request =
            self.request(Method::PUT, key).header("content-type", "application/octet-stream");
        request.body = Body::File(file.to_owned());
        checked(self.send(request, key)?)?;
        Ok(())
    }

    fn pull(&self, body: &[u8], limit: u64) -> Option<Result<String>> {
        if !self.pulls_through.load(Ordering::Relaxed) {
            return None;
        }
        Some(self.post_pull_request(body, limit))
    }
}
