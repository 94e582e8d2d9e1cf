//! Git's smart HTTP: a repository is pinned whole, and `git upload-pack` serves it from the pin.

use std::env;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use flate2::read::GzDecoder;
use http::{Method, StatusCode, header};
use larder_core::{IoContext, LogFailure, Result};

use super::forward;
use super::message::{self, ClientRequest, Reply};
use super::shared::Shared;

/// What version 0 of the protocol puts before the refs. Version 2 may.
const GREETING: &str = "001e# service=git-upload-pack\n0000";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Service {
    Advertise,
    Upload,
}

impl Service {
    pub fn of(asked: &ClientRequest) -> Option<Self> {
        let service = match (&asked.method, asked.url.query()) {
            (&Method::GET, Some("service=git-upload-pack")) => Self::Advertise,
            (&Method::POST, None) => Self::Upload,
            _ => return None,
        };
        asked.url.as_str().ends_with(service.ending()).then_some(service)
    }

    fn ending(self) -> &'static str {
        match self {
            Self::Advertise => "/info/refs?service=git-upload-pack",
            Self::Upload => "/git-upload-pack",
        }
    }
}

pub(super) fn answer(shared: &Shared, asked: &ClientRequest, service: Service) -> Result<Reply> {
    let mut access = asked.access(shared.trust.upstream(), false);
    // Forges expect git's own kind of `User-Agent`, which larder's git client sends.
    access.headers.retain(|line| !line.expose().starts_with("user-agent:"));
    let spelt = asked.url.as_str();
    let url = access.admit(spelt.strip_suffix(service.ending()).unwrap_or(spelt))?;
    let served = shared.journal.attempt(asked, &url, || {
        let repository = shared.repositories.open(&shared.cx, &shared.pins, &url, &access)?;
        upload_pack(shared, asked, service, &repository).doing("run git, to serve a clone")
    });
    served.or_else(|error| forward::explain(shared, asked, error))
}

fn upload_pack(
    shared: &Shared,
    asked: &ClientRequest,
    service: Service,
    repository: &Path,
) -> io::Result<Reply> {
    let mut git = Command::new("git");
    // The user's settings could hide refs, and their variables name another repository.
    // A program on Windows needs the second to start.
    let kept = ["PATH", "SystemRoot"].map(|name| Some((name, env::var_os(name)?)));
    git.env_clear().envs(kept.into_iter().flatten());
    git.env("GIT_CONFIG_NOSYSTEM", "1").env("GIT_PROTOCOL", asked.header("git-protocol"));
    git.args(["upload-pack", "--strict", "--stateless-rpc"]);
    git.args((service == Service::Advertise).then_some("--advertise-refs")).arg(repository);
    git.stdin(input(shared, asked)?).stdout(Stdio::piped()).stderr(Stdio::null());
    let (kind, greeting) = match service {
        Service::Advertise => ("application/x-git-upload-pack-advertisement", GREETING),
        Service::Upload => ("application/x-git-upload-pack-result", ""),
    };
    let body = Cursor::new(greeting).chain(Output(git.spawn()?));
    Ok(message::reply(StatusCode::OK, [(header::CONTENT_TYPE, kind)], body))
}

fn input(shared: &Shared, asked: &ClientRequest) -> io::Result<Stdio> {
    let Some(path) = &asked.body else { return Ok(Stdio::null()) };
    let body = File::open(path)?;
    if !asked.header("content-encoding").ends_with("gzip") {
        return Ok(body.into());
    }
    let mut plain = tempfile::tempfile_in(shared.cx.directory.path())?;
    let limit = shared.cx.run.project.settings.limits.document_size;
    io::copy(&mut GzDecoder::new(body).take(limit), &mut plain)?;
    plain.rewind().map(|()| plain.into())
}

/// A child's standard output. The child ends with it.
struct Output(Child);

impl Read for Output {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.stdout.as_mut().map_or(Ok(0), |stdout| stdout.read(buffer))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).or_log("end `git upload-pack`");
    }
}
