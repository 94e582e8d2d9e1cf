//! GET, HEAD and PUT of the signed lists of built packages.

use std::sync::Arc;

use axum::extract::{Path, Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use larder_core::{Error, ErrorKind, Level, Sha256};
use larder_providers::binaries::Statement;
use larder_providers::mirror::Extra;

use super::{key, read, write};
use crate::refusal::Refusal;
use crate::site::Site;

pub async fn get(
    State(site): State<Arc<Site>>,
    Path(name): Path<String>,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    site.tokens.check_reader(&headers)?;
    read::extra(&site, Extra::Binaries(parse(&name)?)).await
}

/// The server need not trust the signer. It only keeps one signer's file from being replaced by
/// something that no client would take.
pub async fn put(
    State(site): State<Arc<Site>>,
    Path(name): Path<String>,
    request: Request,
) -> Result<StatusCode, Refusal> {
    write::receive(&site, request, parse(&name), |site, name, content| {
        let text = content.into_text(site.store.limits().document_size)?;
        let (statement, signer) = Statement::verify(&text)?;
        if Statement::name(&statement.key, &signer) != name {
            return Err(Error::new(ErrorKind::Mismatch, "it belongs under another name"));
        }
        let file = Extra::Binaries(name);
        site.mirror.put_extra(&file, text.as_bytes(), &site.store)?;
        site.reporter.say(Level::Status, &format!("Stored {file}"));
        Ok(())
    })
    .await
}

fn parse(name: &str) -> Result<Sha256, Refusal> {
    name.parse().map_err(|_| key::no_such_path())
}
