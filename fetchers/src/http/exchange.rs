//! Sends one request to its end: through redirects, and again after failures that may pass.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use futures_util::StreamExt;
use http::header::{CONTENT_LENGTH, CONTENT_TYPE, LOCATION, RETRY_AFTER};
use http::{HeaderMap, Method, StatusCode};
use larder_core::{Error, ErrorKind, IoContext, Result};
use tokio::sync::OwnedSemaphorePermit;
use tokio_util::io::ReaderStream;
use url::Url;

use super::failure::{self, Failure};
use super::request::parse_url;
use super::{Body, Http, Request, credentials};
use crate::guard::{Endpoint, Role};

const MOST_REDIRECTS: usize = 20;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// A server that asks for a longer pause than this has failed.
const LONGEST_PAUSE: Duration = Duration::from_secs(120);

pub(super) struct Exchange {
    http: Http,
    pub request: Request,
    /// When the first connection was free, from which the declared `TIMEOUT` counts.
    started: Option<Instant>,
    pub failures: u32,
}

/// A response whose body is still to come, holding one of its host's connections.
pub(super) struct Reply {
    pub response: reqwest::Response,
    pub url: Url,
    _slot: Option<OwnedSemaphorePermit>,
}

impl Exchange {
    pub fn new(http: Http, request: Request) -> Self {
        Self { http, request, started: None, failures: 0 }
    }

    /// Sends the request with some more headers, until a reply is worth keeping.
    pub async fn send(&mut self, extra: &HeaderMap) -> Result<Reply> {
        loop {
            let pause = match self.follow(extra).await {
                Ok(reply) if is_temporary(reply.response.status()) => {
                    match self.next_pause(retry_after(reply.response.headers())) {
                        Some(pause) => pause,
                        None => return Ok(reply),
                    }
                }
                Ok(reply) => return Ok(reply),
                Err(Failure { error, may_pass }) => {
                    may_pass.then(|| self.next_pause(None)).flatten().ok_or(error)?
                }
            };
            tokio::time::sleep(pause).await;
        }
    }

    /// Counts a failure, and says how long to wait if another try is allowed.
    pub fn next_pause(&mut self, asked: Option<Duration>) -> Option<Duration> {
        let backoff = FIRST_PAUSE * (1 << self.failures.min(7));
        let pause = backoff.mul_f64(0.75 + fastrand::f64() / 2.0).max(asked.unwrap_or_default());
        self.failures += 1;
        let is_allowed = self.request.repeatable && self.failures <= self.http.retries();
        (is_allowed && pause <= LONGEST_PAUSE.min(self.time_left())).then_some(pause)
    }

    /// Waits for `work` within the stall timeout and the declared one.
    pub async fn in_time<T>(&self, url: &Url, work: impl Future<Output = T>) -> Result<T> {
        let access = &self.request.access;
        let stall = access.inactivity_timeout.filter(|limit| !limit.is_zero());
        let stall = stall.unwrap_or(self.http.stall_timeout());
        let overdue = || failure::overdue(url, access.timeout.unwrap_or_default());
        match self.time_left() {
            Duration::ZERO => Err(overdue()),
            left if left < stall => tokio::time::timeout(left, work).await.map_err(|_| overdue()),
            _ => tokio::time::timeout(stall, work).await.map_err(|_| failure::stalled(url, stall)),
        }
    }

    fn time_left(&self) -> Duration {
        let limit = self.request.access.timeout.filter(|limit| !limit.is_zero());
        let spent = self.started.map(|started| started.elapsed()).unwrap_or_default();
        limit.map_or(Duration::MAX, |limit| limit.saturating_sub(spent))
    }

    async fn follow(&mut self, extra: &HeaderMap) -> Result<Reply, Failure> {
        let first = parse_url(self.request.url.expose())?;
        let mut request = self.request.clone();
        request.headers.extend(extra.clone());
        let mut url = first.clone();
        for _ in 0..=MOST_REDIRECTS {
            let is_service = request.to_service && credentials::is_same_server(&first, &url);
            let role = if is_service { Role::Service } else { Role::Unknown };
            self.http.guard.check(url.as_str(), role).map_err(|refusal| match url == first {
                true => refusal,
                false => refusal.detail("a redirect led there"),
            })?;
            let reply = self.hop(&request, &first, url).await?;
            let status = reply.response.status().as_u16();
            let location = reply.response.headers().get(LOCATION);
            let is_redirect = matches!(status, 301..=303 | 307 | 308) && !request.verbatim;
            let Some(location) = location.filter(|_| is_redirect) else { return Ok(reply) };
            let next = reply.url.join(&String::from_utf8_lossy(location.as_bytes()));
            url = next.ok().filter(|url| matches!(url.scheme(), "http" | "https")).ok_or_else(
                || Error::new(ErrorKind::Network, "a redirect leads to something that is not HTTP"),
            )?;
            if status == 303 && request.method != Method::HEAD {
                (request.method, request.body) = (Method::GET, Body::Empty);
                request.headers.remove(CONTENT_TYPE);
                request.headers.remove(CONTENT_LENGTH);
            }
        }
        let message = format!("it redirects more than {MOST_REDIRECTS} times");
        Err(Error::new(ErrorKind::Network, message).into())
    }

    async fn hop(
        &mut self,
        request: &Request,
        first: &Url,
        mut url: Url,
    ) -> Result<Reply, Failure> {
        let shared = &self.http.shared;
        let headers = credentials::headers(request, first, &url, &shared.hosts)?;
        url.set_username("").and(url.set_password(None)).ok();
        let proxy = match &request.proxy {
            Some(proxy) => shared.proxies.unless_excepted(&url, proxy.expose())?,
            None => shared.proxies.choose(&url)?,
        };
        let client = self.http.client(&url, &request.access.tls, proxy.clone())?;
        let builder = client.request(request.method.clone(), url.clone()).headers(headers);
        let uploading = Arc::new(AtomicBool::new(false));
        let builder = attach(builder, &request.body, uploading.clone()).await?;

        let endpoint = Endpoint::of_url(&url).ok_or_else(|| Error::invalid("a URL has no host"))?;
        let slot = self.http.slots(&endpoint).acquire_owned().await.ok();
        self.http.known_silence(&endpoint)?;
        self.started.get_or_insert_with(Instant::now);
        let mut sending = std::pin::pin!(builder.send());
        let sent = loop {
            match self.in_time(&url, &mut sending).await {
                Ok(sent) => break sent,
                Err(_) if uploading.swap(false, Ordering::Relaxed) => {}
                Err(timeout) => {
                    if request.access.timeout.or(request.access.inactivity_timeout).is_none() {
                        self.http.note_silence(&endpoint, &timeout);
                    }
                    return Err(timeout.into());
                }
            }
        };
        let response = sent.map_err(|cause| {
            let (connecting, timed_out) = (cause.is_connect(), cause.is_timeout());
            let failure = failure::explain(&url, proxy.as_ref(), &cause.without_url(), connecting);
            if timed_out {
                self.http.note_silence(&endpoint, &failure.error);
            }
            failure
        })?;
        Ok(Reply { response, url, _slot: slot })
    }
}

/// Adds the body. A file sets `uploading` as it goes, since a slow upload is no stall.
async fn attach(
    builder: reqwest::RequestBuilder,
    body: &Body,
    uploading: Arc<AtomicBool>,
) -> Result<reqwest::RequestBuilder> {
    Ok(match body {
        Body::Empty => builder,
        Body::Bytes(bytes) => builder.body(bytes.clone()),
        Body::File(path) => {
            let file = tokio::fs::File::open(path).await.at("open", path)?;
            let size = file.metadata().await.at("read", path)?.len();
            let chunks = ReaderStream::with_capacity(file, 1 << 18)
                .inspect(move |_| uploading.store(true, Ordering::Relaxed));
            let length = HeaderMap::from_iter([(CONTENT_LENGTH, size.into())]);
            builder.headers(length).body(reqwest::Body::wrap_stream(chunks))
        }
    })
}

fn is_temporary(status: StatusCode) -> bool {
    matches!(status.as_u16(), 408 | 429 | 500 | 502..=504 | 506..=599)
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(RETRY_AFTER)?.to_str().ok()?.trim();
    match text.parse() {
        Ok(seconds) => Some(Duration::from_secs(seconds)),
        Err(_) => httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).ok(),
    }
}
