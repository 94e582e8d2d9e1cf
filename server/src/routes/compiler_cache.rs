//! Remote storage for ccache, which speaks plain HTTP, and for sccache, which speaks WebDAV.
//!
//! A file is kept under the digest of its path, so no path can leave the root, and every directory
//! can be said to exist. Nothing here is checked: whoever may write decides what readers compile.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use larder_core::Sha256;
use larder_providers::mirror::Extra;

use super::{read, write};
use crate::refusal::Refusal;
use crate::site::Site;

/// The answer to PROPFIND for a directory.
const DIRECTORY: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<D:multistatus xmlns:D="DAV:"><D:response><D:href>/compiler-cache/</D:href><D:propstat><D:prop>
<D:getlastmodified>Thu, 01 Jan 1970 00:00:00 GMT</D:getlastmodified>
<D:resourcetype><D:collection/></D:resourcetype>
</D:prop><D:status>HTTP/1.1 200 OK</D:status></D:propstat></D:response></D:multistatus>
"#;

pub async fn answer(State(site): State<Arc<Site>>, request: Request) -> Result<Response, Refusal> {
    let file = Extra::CompilerCache(Sha256::of(request.uri().path()));
    let method = request.method().clone();
    if method != "PUT" {
        site.tokens.check_reader(request.headers())?;
    }
    match method.as_str() {
        "GET" | "HEAD" => read::extra(&site, file).await,
        "PUT" => {
            let stored = write::receive(&site, request, Ok(file), |site, file, content| {
                site.mirror.put_extra(&file, content.into_reader()?, &site.store)
            });
            Ok(stored.await?.into_response())
        }
        "PROPFIND" => {
            let kind = [(header::CONTENT_TYPE, "application/xml")];
            Ok((StatusCode::MULTI_STATUS, kind, DIRECTORY).into_response())
        }
        _ => Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "use GET, HEAD, PUT or PROPFIND")),
    }
}
