//! Downloads an archive from the first address that works, or finds it in the store.

use std::io::Read;

use larder_core::{
    Access, Address, ArchivePin, ArchiveSource, Error, ErrorKind, Level, LogFailure, Object,
    OutsideFile, PackageName, Result, Sha256, Sha512, Store, TreeDigest,
};

use super::intake;
use super::shape::Shape;
use crate::{Attempts, Context, Route, download};

/// Pins what the source's first working URL holds now.
pub fn pin(
    cx: &Context,
    name: &PackageName,
    source: &ArchiveSource,
    access: &Access,
) -> Result<ArchivePin> {
    try_urls(cx, source, access, |route| {
        noting_digest(cx, route, || {
            download::current(
                cx,
                route,
                name.as_str(),
                |sha256| {
                    if source.hash.is_some() {
                        Ok(None)
                    } else {
                        stored(cx, name, source, Some(sha256))
                    }
                },
                |body| receive(cx, name, source, body).map_err(|error| error.fetched_from(route)),
                |pin, _| pin.sha256.clone(),
            )
        })
    })
}

/// Puts a locked archive's tree in the store.
pub fn fetch(cx: &Context, name: &PackageName, pin: &ArchivePin, access: &Access) -> Result<()> {
    try_urls(cx, &pin.source, access, |route| {
        let received = noting_digest(cx, route, || {
            let mut body = download::open(cx, route, name.as_str())?;
            let received = take_in(cx, name, &pin.source, Some(&pin.tree), &mut body);
            received.map_err(|error| match error.kind() {
                ErrorKind::Invalid => error.fetched_from(route).field("locked", digests(pin)),
                _ => error.fetched_from(route),
            })
        })?;
        if received.tree != pin.tree {
            return Err(download::differs(name, route)
                .field("locked", digests(pin))
                .field("received", digests(&received)));
        }
        if received.sha256 != pin.sha256 {
            let note =
                format!("`{name}` was recompressed upstream; its files still match the lock");
            cx.reporter.say(Level::Note, &note);
        }
        Ok(())
    })
}

/// Spares whoever checks an archive on this machine from reading it again after `read`.
fn noting_digest(
    cx: &Context,
    route: &Route,
    read: impl FnOnce() -> Result<ArchivePin>,
) -> Result<ArchivePin> {
    let Some(path) = route.local_path() else { return read() };
    let file = OutsideFile::new(&cx.store, &path);
    read().inspect(|pin| file.remember(&pin.sha256))
}

fn digests(pin: &ArchivePin) -> String {
    format!("sha256 {}, tree {}", pin.sha256, pin.tree.short())
}

/// Stores and unpacks an archive from any provider, and checks it against the declared hash.
pub fn receive(
    cx: &Context,
    name: &PackageName,
    source: &ArchiveSource,
    body: &mut dyn Read,
) -> Result<ArchivePin> {
    take_in(cx, name, source, None, body)
}

fn take_in(
    cx: &Context,
    name: &PackageName,
    source: &ArchiveSource,
    locked: Option<&TreeDigest>,
    body: &mut dyn Read,
) -> Result<ArchivePin> {
    let (pin, shape) = intake::take(cx, name, source, locked, body)?;
    if let Some(shape) = shape {
        cx.store.remember(&("shape 1", &pin.sha256), &shape);
    }
    cx.store.remember(&("unpacked", &pin.sha256, &source.no_extract), &(&pin.sha512, &pin.tree));
    if let Some(hash) = &source.hash {
        cx.store.remember(&("hash", hash), &pin.sha256);
    }
    Ok(pin)
}

/// The pin of an archive that was stored earlier, found by `sha256` or else by the source's
/// declared hash. The archive is unpacked again if its tree is gone.
pub fn stored(
    cx: &Context,
    name: &PackageName,
    source: &ArchiveSource,
    sha256: Option<&Sha256>,
) -> Result<Option<ArchivePin>> {
    let by_hash = || {
        let hash = source.hash.as_ref()?;
        hash.as_sha256().or_else(|| cx.store.recall(&("hash", hash)))
    };
    let Some(sha256) = sha256.cloned().or_else(by_hash) else { return Ok(None) };
    let unpacked =
        cx.store.recall::<(Sha512, TreeDigest)>(&("unpacked", &sha256, &source.no_extract));
    if let Some((sha512, tree)) = unpacked
        && cx.store.contains(&Object::Tree(tree.clone()))
    {
        return Ok(Some(ArchivePin { source: source.clone(), sha256, sha512, tree }));
    }
    let file = cx.store.open_verified(&Object::File(sha256));
    match file.or_log(format_args!("reuse the stored archive of `{name}`")) {
        Some(mut file) => receive(cx, name, source, &mut file).map(Some),
        None => Ok(None),
    }
}

/// The files of the archive with this digest, if they are in the store.
pub fn stored_tree(store: &Store, sha256: &Sha256) -> Option<TreeDigest> {
    let (_, tree): (Sha512, TreeDigest) = store.recall(&("unpacked", sha256, None::<String>))?;
    store.contains(&Object::Tree(tree.clone())).then_some(tree)
}

/// The shape of an archive whose own bytes are in the store.
pub fn shape(cx: &Context, name: &PackageName, pin: &ArchivePin) -> Result<Shape> {
    if let Some(known) = cx.store.recall(&("shape 1", &pin.sha256)) {
        return Ok(known);
    }
    let mut file = cx.store.open_verified(&Object::File(pin.sha256.clone()))?;
    let (_, shape) = intake::take(cx, name, &pin.source, None, &mut file)?;
    shape.ok_or_else(|| Error::invalid(format_args!("`{name}` is a file that is not unpacked")))
}

/// Whether a URL looks like a forge's archive of a branch, whose bytes change with each push.
pub fn is_of_branch(url: &Address) -> bool {
    const BRANCHES: [&str; 7] = ["master", "main", "develop", "dev", "trunk", "default", "HEAD"];
    const MARKERS: [&str; 7] =
        ["archive", "+archive", "zipball", "tarball", "zip", "tar.gz", "get"];
    let path = url.as_str().split(['?', '#']).next().unwrap_or_default();
    let names: Vec<&str> = path.split('/').skip(3).collect();
    names.windows(2).enumerate().any(|(index, pair)| {
        let stem = [".zip", ".tar", ".tgz"].iter().find_map(|end| pair[1].split_once(end));
        MARKERS.contains(&pair[0])
            && (BRANCHES.contains(&stem.map_or(pair[1], |(stem, _)| stem))
                || names[index + 1..].starts_with(&["refs", "heads"]))
    })
}

/// Like CMake, goes on to the next URL after any failure, a wrong hash included.
fn try_urls<T>(
    cx: &Context,
    source: &ArchiveSource,
    access: &Access,
    mut attempt: impl FnMut(&Route) -> Result<T>,
) -> Result<T> {
    let mut attempts = Attempts::default();
    for url in source.urls() {
        let routes = match cx.routes(url, access) {
            Ok(routes) => routes,
            Err(error) => {
                attempts.note(url, error);
                continue;
            }
        };
        for route in routes {
            match attempt(&route) {
                Ok(found) => {
                    attempts.report(&*cx.reporter);
                    return Ok(found);
                }
                Err(error) => attempts.note(&route, error),
            }
        }
    }
    Err(attempts.into_error())
}

#[cfg(test)]
mod tests {
    #[test]
    fn archives_of_branches_are_told_from_those_of_tags() {
        for (path, expected) in [
            ("a/b/archive/refs/heads/topic.zip", true),
            ("a/b/archive/master.tar.gz", true),
            ("a/b/-/archive/main/b-main.tar.gz", true),
            ("a/b/tar.gz/refs/heads/x", true),
            ("repos/a/b/tarball/develop", true),
            ("a/b/archive/refs/tags/v1.zip", false),
            ("a/main/archive/v1.0.tar.gz", false),
            ("a/b/archive/main.1.2.tar.gz", false),
        ] {
            let url = format!("https://example.com/{path}").parse().unwrap();
            assert_eq!(super::is_of_branch(&url), expected, "{path}");
        }
    }
}
