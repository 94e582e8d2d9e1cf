//! Plain files, over HTTP or FTP or from this machine.

use std::fmt::Display;
use std::fs::File;
use std::io::{Read, Seek};
use std::process::Command;

use larder_core::{
    Access, Address, Download, Error, ErrorKind, IoContext, Netrc, Object, Result, Sha256,
};
use serde::{Deserialize, Serialize};

use crate::http::{StatusCode, header};
use crate::{Context, Request, Response, Route, program};

/// Downloads `url` afresh into the store.
pub fn pin(cx: &Context, url: &Address, access: &Access) -> Result<Download> {
    let sha256 = cx.try_routes(url, access, |route| {
        let stored = |sha256: &Sha256| {
            Ok(cx.store.open_verified(&Object::File(sha256.clone())).ok().map(|_| sha256.clone()))
        };
        current(
            cx,
            route,
            &route.to_string(),
            stored,
            |body| cx.store.add_file(body),
            Sha256::clone,
        )
    })?;
    Ok(Download { url: url.clone(), sha256 })
}

/// Puts a locked download in the store.
pub fn fetch(cx: &Context, download: &Download, access: &Access) -> Result<()> {
    cx.try_routes(&download.url, access, |route| {
        let received = cx.store.add_file(open(cx, route, &route.to_string())?)?;
        if received == download.sha256 {
            return Ok(());
        }
        Err(differs(&download.url, route)
            .field("locked", format_args!("sha256 {}", download.sha256))
            .field("received", format_args!("sha256 {received}")))
    })
}

/// The error for content that is not what the lock says. The caller adds both digests.
pub(crate) fn differs(name: impl Display, route: &Route) -> Error {
    Error::new(ErrorKind::Mismatch, format_args!("`{name}` does not match larder.lock"))
        .field("from", route)
        .hint(format_args!("if upstream changed it on purpose, run `larder update {name}`"))
}

/// The bytes at a route, with their progress shown under `label`.
pub fn open(cx: &Context, route: &Route, label: &str) -> Result<Box<dyn Read>> {
    if is_http(route) {
        return Ok(Box::new(accept(cx, cx.http.send(Request::along(route))?, label)?));
    }
    Ok(Box::new(match route.local_path() {
        // A device or a pipe would never end.
        Some(path) if path.exists() && !path.is_file() => {
            return Err(Error::invalid(format_args!("{} is not a file", path.display())));
        }
        Some(path) => File::open(&path).at("open", &path)?,
        None => over_ftp(cx, route, label)?,
    }))
}

/// Refuses a failure, and a body that is announced as too large, before any of it is read.
fn accept(cx: &Context, response: Response, label: &str) -> Result<Response> {
    let response = response.checked()?;
    cx.store.limits().budget().spend_bytes(response.length().unwrap_or_default())?;
    Ok(response.reporting(cx.reporter.transfer(label)))
}

/// What a server said about the file that it last sent from a URL.
#[derive(Serialize, Deserialize)]
struct LastSeen {
    tag: Option<String>,
    modified: Option<String>,
    sha256: Sha256,
}

/// What a route holds now: `stored` if the server confirms a file from before, or else `receive`.
pub(crate) fn current<T>(
    cx: &Context,
    route: &Route,
    label: &str,
    stored: impl FnOnce(&Sha256) -> Result<Option<T>>,
    receive: impl FnOnce(&mut dyn Read) -> Result<T>,
    digest: impl FnOnce(&T) -> Sha256,
) -> Result<T> {
    if !is_http(route) {
        return receive(&mut open(cx, route, label)?);
    }
    let key = ("last seen", route.to_string());
    let last = cx.store.recall::<Option<LastSeen>>(&key).flatten();
    let mut request = Request::along(route);
    let mut known = None;
    if let Some(last) = last {
        let condition = match (last.tag, last.modified) {
            (Some(tag), _) => Some((header::IF_NONE_MATCH, tag)),
            (None, time) => time.map(|time| (header::IF_MODIFIED_SINCE, time)),
        };
        if let Some((name, Ok(value))) = condition.map(|(name, text)| (name, text.parse())) {
            known = stored(&last.sha256)?;
            request.headers.extend(known.is_some().then_some((name, value)));
        }
    }
    let response = cx.http.send(request)?;
    if let Some(known) = known.filter(|_| response.status == StatusCode::NOT_MODIFIED) {
        return Ok(known);
    }
    let mut response = accept(cx, response, label)?;
    let received = receive(&mut response)?;
    cx.store.remember(&key, &last_seen(route, &response, digest(&received)));
    Ok(received)
}

fn last_seen(route: &Route, response: &Response, sha256: Sha256) -> Option<LastSeen> {
    // A redirect may later lead to an older file, of which a time says nothing.
    let is_direct = Address::redact(response.url().expose()) == route.to_string();
    response.is_settled().then(|| LastSeen {
        tag: response.header("etag").map(str::to_owned),
        modified: response.header("last-modified").filter(|_| is_direct).map(str::to_owned),
        sha256,
    })
}

fn has_scheme(route: &Route, schemes: &[&str]) -> bool {
    let scheme = route.url.expose().split_once("://").unwrap_or_default().0;
    schemes.iter().any(|known| known.eq_ignore_ascii_case(scheme))
}

fn is_http(route: &Route) -> bool {
    has_scheme(route, &["http", "https"])
}

/// CMake speaks FTP through libcurl, and so does this, through the program.
fn over_ftp(cx: &Context, route: &Route, label: &str) -> Result<File> {
    if !has_scheme(route, &["ftp", "ftps"]) {
        return Err(Error::invalid(format_args!("{route} is not an HTTP, FTP or file URL")));
    }
    let _transfer = cx.reporter.transfer(label);
    let access = &route.access;
    let stall = access.inactivity_timeout.unwrap_or(cx.http.stall_timeout()).as_secs().to_string();
    let mut file = cx.store.scratch_file()?;
    let mut curl = Command::new("curl");
    curl.args(["--disable", "--silent", "--show-error", "--fail", "--globoff", "--config", "-"])
        .args(["--connect-timeout", &stall, "--speed-time", &stall, "--speed-limit", "1"])
        .args(["--max-time", &access.timeout.unwrap_or_default().as_secs().to_string()])
        .args(["--max-filesize", &cx.store.limits().unpacked_size.to_string()])
        .args(access.tls.skip_verification.then_some("--insecure"))
        .args(access.tls.ca_file.iter().flat_map(|file| ["--cacert".as_ref(), file.as_os_str()]));
    if access.netrc != Netrc::Ignored {
        curl.arg("--netrc-optional");
        curl.args(
            access.netrc_file.iter().flat_map(|at| ["--netrc-file".as_ref(), at.as_os_str()]),
        );
    }
    // On standard input, where other users cannot read a password.
    let quote = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    let mut options = format!("url = \"{}\"\n", quote(route.url.expose()));
    if let Some(login) = &access.login {
        let (user, password) = (quote(login.username.expose()), quote(login.password.expose()));
        options.push_str(&format!("user = \"{user}:{password}\"\n"));
    }
    program::run_into(
        &mut curl,
        route,
        &options,
        file.try_clone().doing("keep a download")?.into(),
    )?;
    file.rewind().doing("read a download")?;
    Ok(file)
}
