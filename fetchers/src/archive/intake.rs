//! One pass over an archive's bytes: they are hashed and kept, and a tarball is unpacked as it comes.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Write};

use larder_core::settings::Budget;
use larder_core::tree::TreeBuilder;
use larder_core::{
    ArchivePin, ArchiveSource, DeclaredHash, Error, ErrorKind, IoContext, Level, Object,
    PackageName, Result, Sha512, Staged,
};
use sha2::Digest;

use super::{compression, seekable, tarball};
use crate::Context;

/// What an archive turns into.
pub(super) struct Unpacking {
    pub tree: TreeBuilder,
    /// Counts every entry, also one that replaces another, and the bytes that no file keeps.
    pub budget: Budget,
    /// Devices and pipes, which a tree cannot hold.
    pub left_out: Vec<String>,
}

/// Passes bytes on while keeping and hashing them.
struct Tee<'a> {
    body: &'a mut dyn Read,
    staged: Staged,
    sha512: sha2::Sha512,
    budget: Budget,
    /// Kept here because a decompressor would make it look like a damaged archive.
    failure: Option<Error>,
}

impl Tee<'_> {
    fn pass(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let length = self.body.read(buffer).doing("receive an archive")?;
        self.budget.spend_bytes(length as u64)?;
        self.staged.write_all(&buffer[..length]).doing("keep an archive")?;
        self.sha512.update(&buffer[..length]);
        Ok(length)
    }
}

impl Read for Tee<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let passed = self.failure.clone().map_or_else(|| self.pass(buffer), Err);
        passed.map_err(|error| self.failure.insert(error).clone().into())
    }
}

pub(super) fn take(
    cx: &Context,
    name: &PackageName,
    source: &ArchiveSource,
    body: &mut dyn Read,
) -> Result<ArchivePin> {
    let budget = || cx.store.limits().budget();
    let mut out =
        Unpacking { tree: TreeBuilder::new(&cx.store)?, budget: budget(), left_out: Vec::new() };
    let staged = cx.store.stage()?;
    let mut tee =
        Tee { body, staged, sha512: sha2::Sha512::new(), budget: budget(), failure: None };

    let head = compression::head(&mut tee).doing("receive an archive")?;
    let later = seekable::Format::of(&head).filter(|_| source.no_extract.is_none());
    let stream = BufReader::with_capacity(1 << 17, Cursor::new(&head).chain(&mut tee));
    let streamed = match (&source.no_extract, later) {
        (Some(file_name), _) => out.tree.file(file_name.as_bytes(), false, stream),
        (None, Some(_)) => Ok(()),
        (None, None) => tarball::unpack(stream, &mut out),
    };
    // Wrong bytes explain a failure to unpack, so the rest is needed for their hash.
    let is_hopeless = |error: &Error| source.hash.is_none() || error.kind() == ErrorKind::Limit;
    if let Err(error) = &streamed
        && is_hopeless(error)
    {
        return Err(tee.failure.unwrap_or_else(|| unusable(&head, error.clone())));
    }
    io::copy(&mut BufReader::with_capacity(1 << 17, &mut tee), &mut io::sink())
        .doing("receive an archive")?;

    let Tee { staged, sha512, .. } = tee;
    let (sha256, sha512) = (staged.digest(), Sha512::finish(sha512));
    if let Some(declared) = &source.hash {
        check(name, declared, &staged, &sha512).map_err(|error| match is_web_page(&head) {
            true => error.detail(WEB_PAGE).hint(SIGN_IN_HINT),
            false => error,
        })?;
    }
    streamed.map_err(|error| unusable(&head, error))?;
    if let Some(format) = later {
        format.unpack(File::open(staged.path()).at("open", staged.path())?, &mut out)?;
    }
    if source.no_extract.is_none() {
        out.tree.strip_top_directory();
    }
    if let Some(first) = out.left_out.first() {
        let text =
            format!("`{name}` holds devices or pipes, such as {first:?}, which are left out");
        cx.reporter.say(Level::Warning, &text);
    }
    staged.publish(&Object::File(sha256.clone()))?;
    Ok(ArchivePin { source: source.clone(), sha256, sha512, tree: out.tree.finish()? })
}

fn check(
    name: &PackageName,
    declared: &DeclaredHash,
    file: &Staged,
    sha512: &Sha512,
) -> Result<()> {
    let received = if declared.as_sha256().is_some() {
        file.digest().to_string()
    } else if declared.as_sha512().is_some() {
        sha512.to_string()
    } else {
        let hashed = File::open(file.path()).and_then(|bytes| declared.algorithm().hash(bytes));
        hashed.at("read", file.path())?.hex().to_owned()
    };
    if received == declared.hex() {
        return Ok(());
    }
    let algorithm = declared.algorithm().name().to_ascii_lowercase();
    Err(Error::new(ErrorKind::Mismatch, format_args!("`{name}` does not match its URL_HASH"))
        .field("expected", format_args!("{algorithm} {}", declared.hex()))
        .field("received", format_args!("{algorithm} {received}"))
        .hint("if upstream changed it on purpose, change the hash in the declaration"))
}

const WEB_PAGE: &str = "the server sent an HTML page, perhaps to sign in, in place of the archive";
const SIGN_IN_HINT: &str = "check the URL, and whether it needs credentials";

fn is_web_page(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head).to_ascii_lowercase();
    text.trim_start_matches('\u{feff}').trim_start().starts_with('<')
        && ["<!doctype html", "<html", "<head", "<body", "<form"]
            .iter()
            .any(|tag| text.contains(tag))
}

fn unusable(head: &[u8], error: Error) -> Error {
    if is_web_page(head) { Error::invalid(WEB_PAGE).hint(SIGN_IN_HINT) } else { error }
}

/// A reader of archive data, whose failures say that the archive is at fault and not the disk.
pub(super) struct Decoded<R>(pub R);

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| damaged(cause).into())
    }
}

pub(super) fn damaged(cause: io::Error) -> Error {
    cause.downcast::<Error>().unwrap_or_else(unreadable)
}

pub(super) fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format_args!("the archive cannot be read: {cause}"))
}
