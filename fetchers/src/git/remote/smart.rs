//! Git's smart HTTP, in protocol versions 2 and 0.
//!
//! Version 2 needs no greeting, so the first request is already the real one: a known commit costs
//! one request and a tag two. Only if that fails is the server asked what it speaks.

use std::io::{self, BufReader, Read};

use gix::ObjectId;
use larder_core::{Error, ErrorKind, Result, Transfer};

use super::session::Session;
use super::wire::{self, Advertisement, Packets};
use super::{Depth, Refs, Transport, dumb, refused};
use crate::Response;
use crate::git::packs::Received;
use crate::http::Method;

const DISCOVERY: &str = "info/refs?service=git-upload-pack";

pub struct Smart<'a> {
    pub session: Session<'a>,
    server: Server,
}

enum Server {
    Unknown,
    Smart(Advertisement),
    Dumb(Refs),
}

impl<'a> Smart<'a> {
    pub fn new(session: Session<'a>) -> Self {
        Self { session, server: Server::Unknown }
    }

    /// Tries `ask` on a guess at the server, and if that is refused, on knowledge.
    fn guessing<T>(&mut self, mut ask: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        match ask(self) {
            Err(error) if is_refusal(&error) && matches!(self.server, Server::Unknown) => {
                self.discover()?;
                ask(self)
            }
            result => result,
        }
    }

    fn discover(&mut self) -> Result<()> {
        let request = self.session.request(Method::GET, DISCOVERY);
        let response = self.session.send(request.header("git-protocol", "version=2"))?.checked()?;
        if let Some((base, _)) = response.url().expose().rsplit_once("/info/refs") {
            self.session.follow(base);
        }
        let kind = response.header("content-type").unwrap_or_default();
        self.server = if kind.starts_with("application/x-git-upload-pack-advertisement") {
            Server::Smart(Packets::new(BufReader::new(response)).advertisement()?)
        } else {
            Server::Dumb(dumb::refs(&mut self.session, response)?)
        };
        Ok(())
    }

    fn is_v2(&self) -> bool {
        !matches!(&self.server, Server::Smart(server) if !server.is_v2)
    }

    fn offers(&self, feature: &str) -> bool {
        match &self.server {
            Server::Smart(server) => server.offers(feature),
            _ => matches!(feature, "shallow" | "filter"),
        }
    }

    /// The start of a request in version 2.
    fn command(&self, name: &str, is_sha256: bool) -> Vec<String> {
        let is_sha256 = is_sha256 || self.offers("object-format=sha256");
        let format = is_sha256.then(|| "object-format=sha256".to_owned());
        [format!("command={name}")].into_iter().chain(format).chain(["|".into()]).collect()
    }

    fn post(&mut self, lines: &[String]) -> Result<Response> {
        let mut request = (self.session.request(Method::POST, "git-upload-pack"))
            .header("content-type", "application/x-git-upload-pack-request")
            .header("accept", "application/x-git-upload-pack-result")
            .body(wire::encode(lines));
        if self.is_v2() {
            request = request.header("git-protocol", "version=2");
        }
        let response = self.session.send(request)?;
        match (response.status.as_u16(), &self.server) {
            (401 | 407 | 429 | 502..=504, _) | (403 | 404, Server::Smart(_)) => response.checked(),
            _ => response.checked().map_err(|error| refused(error.message())),
        }
    }

    fn fetch_request(&self, wants: &[ObjectId], depth: Depth) -> Result<Vec<String>> {
        let is_sha256 = wants.iter().any(|id| id.kind() == gix::hash::Kind::Sha256);
        let mut lines: Vec<String> = wants.iter().map(|id| format!("want {id}")).collect();
        match depth {
            Depth::Tip if self.offers("shallow") => lines.push("deepen 1".into()),
            Depth::Commits if self.offers("filter") => lines.push("filter tree:0".into()),
            _ => {}
        }
        if self.is_v2() {
            lines.extend(["ofs-delta", "done", ""].map(String::from));
            return Ok([self.command("fetch", is_sha256), lines].concat());
        }
        let band = ["side-band-64k", "side-band"].into_iter().find(|band| self.offers(band));
        let band = band.ok_or_else(|| refused("it speaks too old a version of git's protocol"))?;
        for feature in [band, "ofs-delta", "shallow", "filter", "object-format=sha256"] {
            if let Some(first) = lines.first_mut().filter(|_| self.offers(feature)) {
                first.extend([" ", feature]);
            }
        }
        lines.extend(["", "done"].map(String::from));
        Ok(lines)
    }

    fn fetch_once(
        &mut self,
        wants: &[ObjectId],
        depth: Depth,
        to: &dyn Transfer,
    ) -> Result<Received> {
        let store = &self.session.cx.store;
        if let Server::Dumb(_) = self.server {
            return dumb::fetch(&mut self.session, wants, depth);
        }
        // A server that sends history where the tip was asked for needs a history's limits.
        let sent = if self.offers("shallow") { depth } else { Depth::All };
        let response = self.post(&self.fetch_request(wants, depth)?)?;
        let mut pack = Packets::new(Counting(response, to)).into_pack(self.is_v2())?;
        Received::from_pack(store, sent.objects(store, wants)?, &mut pack)
    }
}

fn is_refusal(error: &Error) -> bool {
    error.kind() == ErrorKind::Failed
}

impl Transport for Smart<'_> {
    fn refs(&mut self, prefixes: &[String]) -> Result<Refs> {
        self.guessing(|this| match &this.server {
            Server::Dumb(refs) | Server::Smart(Advertisement { is_v2: false, refs, .. }) => {
                Ok(refs.clone())
            }
            _ => {
                let mut lines = this.command("ls-refs", false);
                lines.extend(["peel", "symrefs"].map(String::from));
                lines.extend(prefixes.iter().map(|prefix| format!("ref-prefix {prefix}")));
                lines.push(String::new());
                Packets::new(BufReader::new(this.post(&lines)?)).refs()
            }
        })
    }

    fn fetch(&mut self, wants: &[ObjectId], depth: Depth, to: &dyn Transfer) -> Result<Received> {
        let may_retry = self.session.cx.http.retries() > 0;
        self.guessing(|this| match this.fetch_once(wants, depth, to) {
            // A pack is made anew for each request, so a broken one often cannot be resumed.
            Err(error) if may_retry && error.message().contains("had changed") => {
                this.fetch_once(wants, depth, to)
            }
            result => result,
        })
    }
}

struct Counting<'a>(Response, &'a dyn Transfer);

impl Read for Counting<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&length| self.1.advance(length as u64))
    }
}
