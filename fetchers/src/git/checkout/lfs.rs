//! Git LFS: files that a commit holds as pointers. They are fetched into the store by their SHA-256.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::path::Path;

use gix::ObjectId;
use gix::bstr::{BStr, ByteSlice};
use gix::glob::{Pattern, pattern::Case, wildmatch};
use gix::objs::Kind;
use larder_core::{Error, ErrorKind, IoContext, Object, Result, Secret, Sha256, Store};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::Route;
use crate::git::config::Config;
use crate::git::objects::Objects;
use crate::git::remote::{Program, Remote, Session, Upstream, same_server};
use crate::http::{HeaderName, Method};

const LARGEST_POINTER: u64 = 1023;
const BATCH: usize = 100;
const MEDIA_TYPE: &str = "application/vnd.git-lfs+json";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Pointer {
    pub oid: Sha256,
    pub size: u64,
}

#[derive(Deserialize)]
struct Batch {
    objects: Vec<Answer>,
}

#[derive(Deserialize)]
struct Answer {
    oid: Sha256,
    #[serde(default)]
    actions: BTreeMap<String, Action>,
    error: Option<Problem>,
}

#[derive(Deserialize)]
struct Action {
    href: String,
    header: Option<BTreeMap<String, String>>,
}

#[derive(Deserialize)]
struct Problem {
    message: String,
}

impl Pointer {
    pub fn in_blob(objects: &Objects, id: ObjectId) -> Result<Option<Self>> {
        if objects.open(id, Kind::Blob)?.0 > LARGEST_POINTER {
            return Ok(None);
        }
        Ok(Self::parse(&objects.read(id, Kind::Blob)?))
    }

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut lines = bytes.to_str().ok()?.trim().lines();
        let version = lines.next()?.strip_prefix("version https://")?;
        let oid = lines.next()?.strip_prefix("oid sha256:")?.parse().ok()?;
        let size = lines.next()?.strip_prefix("size ")?.parse().ok()?;
        let is_known =
            matches!(version, "git-lfs.github.com/spec/v1" | "hawser.github.com/spec/v1");
        (is_known && lines.next().is_none()).then_some(Self { oid, size })
    }

    pub fn object(&self) -> Object {
        Object::File(self.oid.clone())
    }

    fn receive(&self, store: &Store, contents: impl Read) -> Result<()> {
        let mut staged = store.stage()?;
        staged.fill(contents.take(self.size.saturating_add(1)))?;
        staged.publish(&self.object()).map_err(|error| error.context("an LFS file is wrong"))
    }
}

/// Whether git-lfs would replace the pointer at `path`, given `.lfsconfig` and `GIT_CONFIG`.
pub fn is_wanted(config: &Config, path: &BStr) -> bool {
    let list = |name| config.get("lfs", None, name).filter(|list| !list.trim().is_empty());
    let is_skipped = |name| {
        let command = config.get("filter", Some("lfs"), name);
        command.is_some_and(|command| command.contains("--skip") || !command.contains("lfs"))
    };
    !is_skipped("smudge")
        && !is_skipped("process")
        && list("fetchinclude").is_none_or(|patterns| any_covers(patterns, path))
        && !list("fetchexclude").is_some_and(|patterns| any_covers(patterns, path))
}

/// Whether one of a comma-separated list of `.gitignore` patterns matches `path` or a parent.
fn any_covers(patterns: &str, path: &BStr) -> bool {
    let patterns =
        patterns.split(',').filter_map(|text| Pattern::from_bytes(text.trim().as_bytes()));
    let ends = || path.find_iter("/").chain([path.len()]);
    patterns.flat_map(|pattern| ends().map(move |end| (pattern.clone(), end))).any(
        |(pattern, end)| {
            let part = path[..end].as_bstr();
            let name = part.rfind_byte(b'/').map(|slash| slash + 1);
            let (is_directory, mode) = (end < path.len(), wildmatch::Mode::NO_MATCH_SLASH_LITERAL);
            pattern.matches_repo_relative_path(
                part,
                name,
                Some(is_directory),
                Case::Sensitive,
                mode,
            )
        },
    )
}

/// Puts these files in the store.
pub fn fetch(upstream: &mut Upstream<'_>, config: &Config, files: BTreeSet<Pointer>) -> Result<()> {
    let cx = upstream.cx;
    let mut budget = cx.store.limits().budget();
    files.iter().try_for_each(|pointer| budget.spend_bytes(pointer.size))?;
    let mut missing = Vec::from_iter(files);
    missing.retain(|pointer| cx.store.open_verified(&pointer.object()).is_err());
    if missing.is_empty() {
        return Ok(());
    }
    let declared = Config::declared(&upstream.access);
    let Some(url) = declared.get("lfs", None, "url").or(config.get("lfs", None, "url")) else {
        return upstream.ask(|remote| match remote.session() {
            Ok(session) => download(beside(session.clone()), &missing),
            Err(program) => fetch_beside_program(program, &missing),
        });
    };
    let is_own = same_server(url, upstream.address.as_str());
    let mut access =
        if is_own { upstream.access.clone() } else { upstream.access.for_other_host() };
    let address = access.admit(url)?;
    Upstream::new(cx, address, access).ask(|remote| match remote.session() {
        Ok(session) => download(session.clone(), &missing),
        Err(_) => Err(Error::invalid("lfs.url is not an HTTP URL")),
    })
}

/// The session for the LFS server that goes with a repository's.
fn beside(mut session: Session<'_>) -> Session<'_> {
    let base = session.base().expose().split('?').next().unwrap_or_default();
    session.follow(&format!("{}.git/info/lfs", base.strip_suffix(".git").unwrap_or(base)));
    session
}

fn fetch_beside_program(program: &Program<'_>, missing: &[Pointer]) -> Result<()> {
    let mut route =
        Route { url: program.url.clone(), access: program.access.clone(), is_origin: false };
    if let Some(repository) = route.local_path() {
        return missing
            .iter()
            .try_for_each(|file| copy_local(&program.cx.store, &repository, file));
    }
    let answer = (program.protocol == "ssh").then(|| program.lfs_authenticate().ok()).flatten();
    let action: Option<Action> = answer.and_then(|text| serde_json::from_str(&text).ok());
    route.access = route.access.for_other_host();
    route.url = Secret::new(match &action {
        Some(action) => {
            let headers = action.header.iter().flatten();
            route
                .access
                .headers
                .extend(headers.map(|(key, text)| Secret::new(format!("{key}: {text}"))));
            action.href.clone()
        }
        None => {
            let url = gix::url::parse(program.url.expose())
                .map_err(|_| Error::invalid("it is not a git URL"))?;
            let path = url.path.to_string();
            format!("https://{}/{}", url.host().unwrap_or_default(), path.trim_start_matches('/'))
        }
    });
    match Remote::open(program.cx, &route)?.session() {
        Ok(session) if action.is_some() => download(session.clone(), missing),
        Ok(session) => download(beside(session.clone()), missing),
        Err(_) => Err(Error::new(ErrorKind::Missing, "no LFS server was found for it")
            .hint("name one with `GIT_CONFIG lfs.url=...`")),
    }
}

fn copy_local(store: &Store, repository: &Path, pointer: &Pointer) -> Result<()> {
    let hex = pointer.oid.as_str();
    let name = format!("lfs/objects/{}/{}/{hex}", &hex[..2], &hex[2..4]);
    let inside = repository.join(".git").join(&name);
    let path = if inside.exists() { inside } else { repository.join(name) };
    pointer.receive(store, File::open(&path).at("open", &path)?)
}

fn download(mut session: Session<'_>, missing: &[Pointer]) -> Result<()> {
    let cx = session.cx;
    for pointers in missing.chunks(BATCH) {
        let question =
            json!({"operation": "download", "transfers": ["basic"], "objects": pointers});
        let request = (session.request(Method::POST, "objects/batch"))
            .header("accept", MEDIA_TYPE)
            .header("content-type", MEDIA_TYPE)
            .body(question.to_string());
        let reply = session.send(request)?.checked()?.bytes(cx.store.limits().document_size)?;
        let batch: Batch = serde_json::from_slice(&reply)
            .map_err(|_| Error::invalid("the LFS server's reply is malformed"))?;
        super::in_parallel(pointers.iter().collect(), |pointer| {
            let answer = batch.objects.iter().find(|answer| answer.oid == pointer.oid);
            let Some(action) = answer.and_then(|answer| answer.actions.get("download")) else {
                let message = format!("the LFS server does not have {}", pointer.oid);
                let problem = answer.and_then(|answer| answer.error.as_ref());
                let reason = problem.map_or("it gave no reason", |problem| &problem.message);
                return Err(Error::new(ErrorKind::Missing, message).detail(reason));
            };
            let mut request = session.request_to(Method::GET, action.href.clone());
            let mut headers = action.header.iter().flatten();
            let is_authorised = headers.clone().any(|(name, _)| {
                name.parse().is_ok_and(|name: HeaderName| name == "authorization")
            });
            if session.is_own_server(&action.href) && !is_authorised {
                request = request.access(&session.own_access());
            }
            let lines = headers.by_ref().map(|(name, text)| Secret::new(format!("{name}: {text}")));
            request.access.headers.extend(lines);
            pointer.receive(&cx.store, cx.http.send(request)?.checked()?)
        })?;
    }
    Ok(())
}
