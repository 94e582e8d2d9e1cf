//! GET and HEAD of the mirror's files.

use std::fmt::Display;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use larder_core::{Error, ErrorKind, IoContext, Result, byte_range, layout};
use larder_providers::Content;
use larder_providers::mirror::{Extra, Key, Mirror};
use larder_providers::pull;

use super::key;
use crate::file_body;
use crate::refusal::Refusal;
use crate::site::Site;

const BUCKET_CHUNK: u64 = 256 << 10;

pub async fn version(
    State(site): State<Arc<Site>>,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    site.tokens.check_reader(&headers)?;
    let offer = site.puller.as_ref().map(|_| [(pull::HEADER, pull::VERSION.to_string())]);
    Ok((offer, layout::version_text()).into_response())
}

pub async fn get(State(site): State<Arc<Site>>, request: Request) -> Result<Response, Refusal> {
    let (request, _) = request.into_parts();
    site.tokens.check_reader(&request.headers)?;
    let key = key::parse(&request.uri)?;
    let found = match site.mirror.directory() {
        Some(root) => from_file(&root.join(key.to_string()), &key, &request.headers),
        None => {
            let key = key.clone();
            streamed(&site, move |mirror| mirror.get(&key)).await
        }
    };
    let (response, length) = as_file(&site, &key, found)?;
    if request.method == Method::GET && response.status().is_success() {
        site.metrics.count_sent(length.unwrap_or_default());
        site.index.note_use(key);
    }
    Ok(response)
}

/// For a client that may read.
pub async fn extra(site: &Arc<Site>, file: Extra) -> Result<Response, Refusal> {
    let name = file.to_string();
    let found = streamed(site, move |mirror| mirror.get_extra(&file)).await;
    Ok(as_file(site, &name, found)?.0)
}

/// Adds the headers of a download, or turns a failure into a refusal.
fn as_file(
    site: &Site,
    name: &dyn Display,
    found: Result<(Response, Option<u64>)>,
) -> Result<(Response, Option<u64>), Refusal> {
    let (mut response, length) = found.map_err(|error| match error.kind() {
        ErrorKind::Missing => {
            Refusal::new(StatusCode::NOT_FOUND, format_args!("{name} is not here"))
        }
        _ => Refusal::internal(&*site.reporter, &error),
    })?;
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/octet-stream"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if let Some(length) = length {
        headers.insert(header::CONTENT_LENGTH, length.into());
    }
    Ok((response, length))
}

/// The reply, and the length of its body.
fn from_file(path: &Path, key: &Key, asked: &HeaderMap) -> Result<(Response, Option<u64>)> {
    let file = larder_os::files::open_without_waiting(path).at("open", path)?;
    let metadata = file.metadata().at("read", path)?;
    if !metadata.is_file() {
        return Err(absent());
    }
    let (mut response, span) = head(key, metadata.len(), asked);
    let length = span.end - span.start;
    *response.body_mut() = file_body::new(file, span).at("read", path)?;
    Ok((response, Some(length)))
}

/// The status and the headers for a file of `size`, and the part of it to send.
fn head(key: &Key, size: u64, asked: &HeaderMap) -> (Response, Range<u64>) {
    let mut response = Response::default();
    // Only a file that is named by the digest of its bytes can be resumed or cached.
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
        // The values hold only digits, hex and punctuation, so each is a valid header.
        headers.extend(value.try_into().ok().map(|value: HeaderValue| (name, value)));
    }
    (response, span)
}

async fn streamed(
    site: &Arc<Site>,
    get: impl FnOnce(&Mirror) -> Result<Option<Content>> + Send + 'static,
) -> Result<(Response, Option<u64>)> {
    let Some(Content::Stream { size, reader }) =
        site.run_blocking(move |site| get(&site.mirror)).await?
    else {
        return Err(absent());
    };
    // Each chunk is read in a task of its own, so that a slow client does not occupy a thread.
    let chunks = stream::try_unfold(reader, |mut reader| async {
        tokio::task::spawn_blocking(move || {
            let mut chunk = Vec::with_capacity(BUCKET_CHUNK as usize);
            let length = (&mut reader).take(BUCKET_CHUNK).read_to_end(&mut chunk)?;
            io::Result::Ok((length > 0).then_some((chunk, reader)))
        })
        .await?
    });
    Ok((Response::new(Body::from_stream(chunks)), size))
}

fn absent() -> Error {
    Error::new(ErrorKind::Missing, "there is no such file")
}
