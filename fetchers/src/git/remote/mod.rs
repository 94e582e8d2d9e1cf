//! Talks to a repository elsewhere: lists its refs, and gets commits from it with as little else as
//! it allows.

mod dumb;
mod process;
mod program;
mod refs;
mod session;
mod smart;
mod user;
pub mod wire;

use std::collections::BTreeSet;
use std::fmt::Display;

use gix::ObjectId;
use gix::objs::Kind;
use larder_core::{Access, Address, Error, ErrorKind, Result, Secret, Store, Transfer};

use super::objects::Objects;
use super::packs::Received;
use crate::{Context, Route};
pub use program::Program;
pub use refs::{Ref, Refs};
pub use session::Session;
use smart::Smart;
use user::HttpSettings;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// The wanted commits with their files.
    Tip,
    /// Their ancestors too, but files only if the server insists.
    Commits,
    All,
}

trait Transport {
    /// At least the refs that start with one of `prefixes`.
    fn refs(&mut self, prefixes: &[String]) -> Result<Refs>;

    /// Fails with [`refused`] if the server might agree to another request.
    fn fetch(&mut self, wants: &[ObjectId], depth: Depth, to: &dyn Transfer) -> Result<Received>;
}

fn refused(reason: impl Display) -> Error {
    Error::failed(format_args!("the server refused: {reason}"))
}

impl Depth {
    fn objects(self, store: &Store, wants: &[ObjectId]) -> Result<Objects> {
        let hash = wants.first().map_or(gix::hash::Kind::Sha1, ObjectId::kind);
        let new = if self == Self::Tip { Objects::new } else { Objects::for_history };
        Ok(new(hash, store.limits(), store.scratch_file()?))
    }
}

/// One place that a repository is reached at.
pub struct Remote<'a> {
    link: Link<'a>,
    /// Refs beside branches and tags from which wanted commits may be reached.
    other_refs: Vec<String>,
}

enum Link<'a> {
    Http(Smart<'a>),
    Program(Program<'a>),
}

impl<'a> Remote<'a> {
    /// Applies the user's git settings to a route, and the policy to the result. Contacts nothing.
    pub fn open(cx: &'a Context, route: &Route) -> Result<Self> {
        let config = user::config(&route.access)?;
        let mut route = route.clone();
        if let Some(url) = user::instead_of(&config, route.url.expose()) {
            cx.http.permits(&url)?;
            if !same_server(&url, route.url.expose()) {
                route.access = route.access.for_other_host();
            }
            route.url = Secret::new(url);
        }
        let url = route.url.expose();
        let protocol = match url.split_once("://") {
            _ if route.local_path().is_some() => "file",
            None | Some(("git+ssh" | "ssh+git", _)) => "ssh",
            Some((scheme, _)) => scheme,
        };
        let is_allowed = match config.get("protocol", Some(protocol), "allow") {
            Some(rule) => rule != "never",
            None => matches!(protocol, "http" | "https" | "ssh" | "git" | "file"),
        };
        if !is_allowed {
            let message = format!("git may not use the protocol {protocol:?}");
            return Err(Error::new(ErrorKind::Denied, message).hint(format_args!(
                "set protocol.{protocol}.allow in git's settings to allow it"
            )));
        }
        let settings = HttpSettings::new(&user::config(&route.access)?, url);
        let link = if matches!(protocol, "http" | "https") && !settings.need_git() {
            settings.apply(&mut route.access);
            Link::Http(Smart::new(Session::new(cx, url, route.access, settings.proxy())))
        } else {
            let protocol = protocol.to_owned();
            Link::Program(Program { cx, url: route.url, protocol, access: route.access, config })
        };
        Ok(Self { link, other_refs: Vec::new() })
    }

    /// The way to its LFS server or, failing that, to the remote itself.
    pub fn session(&self) -> Result<&Session<'a>, &Program<'a>> {
        match &self.link {
            Link::Http(smart) => Ok(&smart.session),
            Link::Program(program) => Err(program),
        }
    }

    fn transport(&mut self) -> &mut dyn Transport {
        match &mut self.link {
            Link::Http(smart) => smart,
            Link::Program(program) => program,
        }
    }

    /// `HEAD`, and the refs that start with one of `prefixes`.
    pub fn refs(&mut self, prefixes: &[String]) -> Result<Refs> {
        let prefixes = [prefixes, &["HEAD".into()]].concat();
        let mut refs = self.transport().refs(&prefixes)?;
        refs.list.retain(|found| prefixes.iter().any(|prefix| found.name.starts_with(prefix)));
        Ok(refs)
    }

    pub fn branches_and_tags(&mut self) -> Result<Refs> {
        self.refs(&[&["refs/heads/".into(), "refs/tags/".into()], &*self.other_refs].concat())
    }

    /// Fetches commits, asking for more each time that the server refuses: by their ids, by the refs
    /// that name them, with their history, and at last with all that a clone would get.
    pub fn fetch(
        &mut self,
        commits: &[ObjectId],
        depth: Depth,
        to: &dyn Transfer,
    ) -> Result<Received> {
        let mut tried = Vec::new();
        let mut refusal = None;
        let mut attempt = |remote: &mut Self, wants: BTreeSet<ObjectId>, depth| {
            let request = (Vec::from_iter(wants), depth);
            if request.0.is_empty() || tried.contains(&request) {
                return Ok(None);
            }
            let result = remote.transport().fetch(&request.0, depth, to);
            tried.push(request);
            refusal = None;
            match result {
                Err(error) if error.kind() == ErrorKind::Failed => {
                    refusal = Some(error);
                    Ok(None)
                }
                result => result.map(|received| {
                    let has = |&id| received.objects.kind(id).is_some();
                    commits.iter().all(has).then_some(received)
                }),
            }
        };
        if let Some(received) = attempt(self, commits.iter().copied().collect(), depth)? {
            return Ok(received);
        }
        let refs = self.branches_and_tags()?;
        let name_of = |commit: &ObjectId| refs.list.iter().find(|found| found.peeled == *commit);
        let named: BTreeSet<_> = commits
            .iter()
            .map(|commit| name_of(commit).map_or(*commit, |found| found.id))
            .collect();
        let all = refs.list.iter().map(|found| found.id).collect();
        for (wants, depth) in [(named.clone(), depth), (named, Depth::All), (all, Depth::All)] {
            if let Some(received) = attempt(self, wants, depth)? {
                return Ok(received);
            }
        }
        Err(refusal.unwrap_or_else(|| {
            let message = match commits {
                [commit] => format!("the repository has no commit {commit}"),
                _ => "the repository no longer has every commit that is wanted".into(),
            };
            Error::new(ErrorKind::Missing, message)
        }))
    }

    /// The commits whose ids start with `digits`, and what was fetched to find them.
    pub fn search(
        &mut self,
        digits: &str,
        to: &dyn Transfer,
    ) -> Result<(Vec<ObjectId>, Option<Received>)> {
        let matching = |ids: &mut dyn Iterator<Item = ObjectId>| {
            let found: BTreeSet<_> = ids.filter(|id| id.to_string().starts_with(digits)).collect();
            Vec::from_iter(found)
        };
        let refs = self.branches_and_tags()?;
        let tips = matching(&mut refs.list.iter().map(|found| found.peeled));
        // With git's usual seven digits, a match among the tips is no accident.
        if refs.list.is_empty() || tips.len() == 1 && digits.len() >= 7 {
            return Ok((tips, None));
        }
        let wants = Vec::from_iter(refs.list.iter().map(|found| found.id).collect::<BTreeSet<_>>());
        let received = self.fetch(&wants, Depth::Commits, to)?;
        let found = matching(&mut received.objects.ids(Kind::Commit));
        Ok((found, Some(received)))
    }
}

/// Whether two URLs have one scheme, host and port, so that credentials for one suit the other.
pub fn same_server(one: &str, other: &str) -> bool {
    let server = |url| Address::redact(url).splitn(4, '/').take(3).collect::<Vec<_>>().join("/");
    one.contains("://") && server(one) == server(other)
}

/// A repository at whichever of its routes works, which is then asked first.
pub struct Upstream<'a> {
    pub cx: &'a Context,
    pub address: Address,
    pub access: Access,
    pub other_refs: Vec<String>,
    working: Option<(Secret, Remote<'a>)>,
}

impl<'a> Upstream<'a> {
    pub fn new(cx: &'a Context, address: Address, access: Access) -> Self {
        Self { cx, address, access, other_refs: Vec::new(), working: None }
    }

    pub fn ask<T>(&mut self, mut ask: impl FnMut(&mut Remote<'a>) -> Result<T>) -> Result<T> {
        let mut failed = None;
        if let Some((url, remote)) = &mut self.working {
            match ask(remote) {
                Ok(answer) => return Ok(answer),
                Err(error) => failed = Some((url.clone(), error)),
            }
        }
        self.cx.try_routes(&self.address, &self.access, |route| {
            if let Some((_, error)) = failed.take_if(|(url, _)| *url == route.url) {
                return Err(error);
            }
            let mut remote = Remote::open(self.cx, route)?;
            remote.other_refs.clone_from(&self.other_refs);
            let answer = ask(&mut remote)?;
            self.working = Some((route.url.clone(), remote));
            Ok(answer)
        })
    }
}
