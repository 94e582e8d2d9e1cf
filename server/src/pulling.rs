//! Pull-through. Clients that ask the same thing at once share one answer.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use larder_core::{Address, AddressKind, Error, ErrorKind, Level, Result};
use larder_providers::Resolver;
use larder_providers::mirror::pull;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use crate::Options;
use crate::connections::STALL_TIMEOUT;
use crate::routes::Refusal;
use crate::site::Site;

/// Sources worked on at once. Each may hold a decompressor's memory.
const CONCURRENCY: usize = 16;

type Answer = Shared<BoxFuture<'static, Result<String, Refusal>>>;

pub struct Puller {
    resolver: Resolver,
    recheck_after: Duration,
    slots: Semaphore,
    /// By request.
    in_flight: Mutex<HashMap<Bytes, Answer>>,
}

impl Puller {
    /// `None` without an upstream.
    pub fn new(resolver: &Resolver, options: &Options) -> Result<Option<Self>> {
        let is_url = |prefix: &&String| {
            prefix.parse().is_ok_and(|url: Address| {
                url.kind() == AddressKind::Remote && url.host().is_some_and(|host| !host.is_empty())
            })
        };
        if let Some(prefix) = options.upstream.iter().find(|prefix| !is_url(prefix)) {
            let message = format!("{:?} is not the start of a URL", Address::redact(prefix));
            return Err(Error::new(ErrorKind::Usage, message)
                .hint("give --upstream a scheme and a host, as in https://github.com/"));
        }
        Ok((!options.upstream.is_empty()).then(|| Self {
            resolver: resolver.confined_to(options.upstream.clone()),
            recheck_after: options.recheck_after,
            slots: Semaphore::new(CONCURRENCY),
            in_flight: Mutex::default(),
        }))
    }

    fn in_flight(&self) -> MutexGuard<'_, HashMap<Bytes, Answer>> {
        self.in_flight.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn puller(site: &Site) -> Result<&Puller, Refusal> {
    site.puller
        .as_ref()
        .ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "this server has no upstream"))
}

pub async fn pull(State(site): State<Arc<Site>>, request: Request) -> Result<String, Refusal> {
    site.tokens.check_reader(request.headers())?;
    let puller = puller(&site)?;
    let body =
        axum::body::to_bytes(request.into_body(), site.store.limits().document_size as usize);
    let Ok(Ok(wish)) = timeout(STALL_TIMEOUT, body).await else {
        return Err(Refusal::new(StatusCode::BAD_REQUEST, "the request is too long or broke off"));
    };
    // A task of its own, so that the work outlives the client that began it.
    let start = || {
        let lost = |cause| Err(Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, cause));
        let task = tokio::spawn(work(site.clone(), wish.clone()));
        task.map(move |ended| ended.unwrap_or_else(lost)).boxed().shared()
    };
    let answer = puller.in_flight().entry(wish.clone()).or_insert_with(start).clone();
    answer.await
}

async fn work(site: Arc<Site>, wish: Bytes) -> Result<String, Refusal> {
    let puller = puller(&site)?;
    let _slot = puller.slots.acquire().await;
    let (request, resolver, age) = (wish.clone(), puller.resolver.clone(), puller.recheck_after);
    let answer =
        site.offload(move |site| pull::answer(&request, &resolver, &site.mirror, age)).await;
    puller.in_flight().remove(&wish);
    site.index.note_change();
    site.metrics.count_pull(answer.is_ok());
    answer.map_err(|error| {
        let status = match error.kind() {
            ErrorKind::Io | ErrorKind::Damaged => return Refusal::internal(&site, &error),
            ErrorKind::Usage | ErrorKind::TooNew => StatusCode::BAD_REQUEST,
            ErrorKind::Denied => StatusCode::FORBIDDEN,
            ErrorKind::Missing => StatusCode::NOT_FOUND,
            _ => StatusCode::BAD_GATEWAY,
        };
        site.reporter.say(Level::Warning, &error.to_string());
        // The hint is for whoever runs the server.
        let lines = error.details().iter().map(String::as_str);
        Refusal::new(
            status,
            [error.message()].into_iter().chain(lines).collect::<Vec<_>>().join("\n"),
        )
    })
}
