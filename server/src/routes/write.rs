//! PUT of the mirror's files.

use std::io;
use std::sync::Arc;

use axum::body::{Body, BodyDataStream};
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use futures_util::{StreamExt, stream};
use larder_core::{Error, ErrorKind, Level, LogFailure, Result};
use larder_providers::Content;
use tokio::time::timeout;
use tokio_util::io::{StreamReader, SyncIoBridge};

use super::key;
use crate::refusal::Refusal;
use crate::site::Site;
use crate::timeouts::STALL_TIMEOUT;

pub async fn put(State(site): State<Arc<Site>>, request: Request) -> Result<StatusCode, Refusal> {
    let key = key::parse(request.uri());
    receive(&site, request, key, |site, key, content| {
        site.mirror.accept(&key, content, &site.store)?;
        site.index.note_change();
        site.reporter.say(Level::Status, &format!("Stored {key}"));
        Ok(())
    })
    .await
}

/// Hands the upload of the file `name` to `store`, if the client may write.
pub async fn receive<Name: Send + 'static>(
    site: &Arc<Site>,
    request: Request,
    name: Result<Name, Refusal>,
    store: impl FnOnce(&Site, Name, Content) -> Result<()> + Send + 'static,
) -> Result<StatusCode, Refusal> {
    let (request, body) = request.into_parts();
    let name = match site.tokens.check_writer(&request.headers).and(name) {
        Err(refusal) if !request.headers.contains_key(header::EXPECT) => {
            discard(body).await;
            return Err(refusal);
        }
        checked => checked?,
    };
    let chunks = stream::try_unfold(body.into_data_stream(), next_chunk).boxed();
    let reader = Box::new(SyncIoBridge::new(StreamReader::new(chunks)));
    let stored = site.run_blocking(move |site| {
        store(site, name, Content::Stream { size: None, reader }).map(|()| StatusCode::CREATED)
    });
    stored.await.map_err(|error| match error.kind() {
        ErrorKind::Mismatch | ErrorKind::Invalid | ErrorKind::TooNew => {
            Refusal::new(StatusCode::BAD_REQUEST, error)
        }
        ErrorKind::Limit => Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, error),
        _ => Refusal::internal(&*site.reporter, &error),
    })
}

async fn next_chunk(
    mut body: BodyDataStream,
) -> io::Result<Option<(bytes::Bytes, BodyDataStream)>> {
    match timeout(STALL_TIMEOUT, body.next()).await {
        Ok(None) => Ok(None),
        Ok(Some(Ok(chunk))) => Ok(Some((chunk, body))),
        Ok(Some(Err(_))) | Err(_) => Err(Error::invalid("the upload broke off").into()),
    }
}

/// Reads a refused upload to its end. A client that is cut off while it sends would see only a
/// broken connection, and never the reason.
async fn discard(body: Body) {
    let chunks = body.into_data_stream().take_while(|chunk| std::future::ready(chunk.is_ok()));
    timeout(STALL_TIMEOUT, chunks.count()).await.or_log("read a refused upload to its end");
}
