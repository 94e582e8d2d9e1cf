//! GET and HEAD of the mirror's files.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use larder_core::{Error, ErrorKind, IoContext, Result, byte_range, layout};
use larder_providers::Content;
use larder_providers::mirror::{Key, pull};
use rustix::fs::{Mode, OFlags};

use crate::routes::{self, Refusal};
use crate::sendfile::Outbox;
use crate::site::Site;

/// Up to this size, one read and one write cost less than a write and a `sendfile`.
const SMALL: u64 = 16 << 10;
const CHUNK: u64 = 256 << 10;

pub async fn version(
    State(site): State<Arc<Site>>,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    site.tokens.check_reader(&headers)?;
    let offer = site.puller.as_ref().map(|_| [(pull::HEADER, pull::VERSION.to_string())]);
    Ok((offer, layout::version_text()).into_response())
}

pub async fn get(State(site): State<Arc<Site>>, request: Request) -> Result<Response, Refusal> {
    let (mut request, _) = request.into_parts();
    site.tokens.check_reader(&request.headers)?;
    let key = routes::key(&request.uri)?;
    let found = match site.mirror.directory() {
        // On this thread, as nginx does: a hand-over to another costs more than the calls.
        Some(root) => from_file(&root.join(key.to_string()), &key, &mut request),
        None => from_bucket(&site, key.clone()).await,
    };
    let (mut response, length) = found.map_err(|error| match error.kind() {
        ErrorKind::Missing => {
            Refusal::new(StatusCode::NOT_FOUND, format_args!("{key} is not here"))
        }
        _ => Refusal::internal(&site, &error),
    })?;
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/octet-stream"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if let Some(length) = length {
        headers.insert(header::CONTENT_LENGTH, length.into());
    }
    if request.method == Method::GET && response.status().is_success() {
        site.metrics.count_sent(length.unwrap_or_default());
        site.index.note_use(key);
    }
    Ok(response)
}

/// The reply, and the length of its body.
fn from_file(path: &Path, key: &Key, request: &mut Parts) -> Result<(Response, Option<u64>)> {
    // Opening a named pipe would otherwise wait for a writer.
    let file = rustix::fs::open(path, OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty());
    let file = File::from(file.map_err(io::Error::from).at("open", path)?);
    let metadata = file.metadata().at("read", path)?;
    if !metadata.is_file() {
        return Err(absent());
    }
    let (mut response, span) = head(key, metadata.len(), &request.headers);
    let length = span.end - span.start;
    *response.body_mut() = match request.extensions.remove::<Outbox>() {
        Some(outbox) if length > SMALL => outbox.body(file, span),
        _ => {
            let mut bytes = vec![0; length as usize];
            file.read_exact_at(&mut bytes, span.start).at("read", path)?;
            bytes.into()
        }
    };
    Ok((response, Some(length)))
}

/// The status and the headers for a file of `size`, and the part of it to send.
fn head(key: &Key, size: u64, asked: &HeaderMap) -> (Response, Range<u64>) {
    let mut response = Response::default();
    // Only a file whose name fixes its bytes can be resumed or cached.
    let digest = match key {
        Key::Object(object) => object.content_digest(),
        _ => None,
    };
    let Some(tag) = digest.map(|digest| format!("\"{digest}\"")) else {
        return (response, 0..size);
    };
    let text = |name| asked.get(name).and_then(|value: &HeaderValue| value.to_str().ok());
    let range = text(header::RANGE).filter(|_| text(header::IF_RANGE).is_none_or(|old| old == tag));
    let (status, span, part) = match range.and_then(|range| byte_range::requested(range, size)) {
        _ if text(header::IF_NONE_MATCH).is_some_and(|tags| tags.contains(&tag)) => {
            (StatusCode::NOT_MODIFIED, 0..0, None)
        }
        None => (StatusCode::OK, 0..size, None),
        Some(span) if span.is_empty() => {
            (StatusCode::RANGE_NOT_SATISFIABLE, span, Some("*".into()))
        }
        Some(span) => {
            let part = format!("{}-{}", span.start, span.end - 1);
            (StatusCode::PARTIAL_CONTENT, span, Some(part))
        }
    };
    *response.status_mut() = status;
    let part = part.map(|part| (header::CONTENT_RANGE, format!("bytes {part}/{size}")));
    let headers = response.headers_mut();
    headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    for (name, value) in part.into_iter().chain([(header::ETAG, tag)]) {
        headers.extend(value.try_into().ok().map(|value: HeaderValue| (name, value)));
    }
    (response, span)
}

async fn from_bucket(site: &Arc<Site>, key: Key) -> Result<(Response, Option<u64>)> {
    let Some(Content::Stream { size, reader }) =
        site.offload(move |site| site.mirror.get(&key)).await?
    else {
        return Err(absent());
    };
    // A thread is taken for one chunk at a time, so that slow clients hold none.
    let chunks = stream::try_unfold(reader, |mut reader| async {
        tokio::task::spawn_blocking(move || {
            let mut chunk = Vec::with_capacity(CHUNK as usize);
            let length = (&mut reader).take(CHUNK).read_to_end(&mut chunk)?;
            io::Result::Ok((length > 0).then_some((chunk, reader)))
        })
        .await?
    });
    Ok((Response::new(Body::from_stream(chunks)), size))
}

fn absent() -> Error {
    Error::new(ErrorKind::Missing, "there is no such file")
}
