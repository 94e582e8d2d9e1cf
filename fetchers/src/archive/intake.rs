//! One pass over an archive's bytes: they are hashed and kept, and a tarball is unpacked as it comes.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, Write};

use larder_core::settings::Budget;
use larder_core::{
    ArchivePin, ArchiveSource, DeclaredHash, Error, ErrorKind, IoContext, Level, Object,
    PackageName, Result, Sha512, Staged,
};
use sha2::Digest;

use super::format::{self, Format};
use super::unpacking::{Decoded, Unpacking, damaged};
use super::{Shape, ar, compression, seekable, tarball};
use crate::Context;

/// An archive whose stream has been read.
struct Streamed {
    format: Format,
    extension: String,
    /// A zip or 7z archive that came compressed once more, as it is without that.
    inner: Option<File>,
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

/// The shape is `None` for a file that is not unpacked.
pub(super) fn take(
    cx: &Context,
    name: &PackageName,
    source: &ArchiveSource,
    body: &mut dyn Read,
) -> Result<(ArchivePin, Option<Shape>)> {
    let mut out = Unpacking::new(&cx.store)?;
    let (staged, budget) = (cx.store.stage()?, cx.store.limits().budget());
    let mut tee = Tee { body, staged, sha512: sha2::Sha512::new(), budget, failure: None };

    let head = compression::head(&mut tee).doing("receive an archive")?;
    let stream = BufReader::with_capacity(1 << 17, Cursor::new(&head).chain(&mut tee));
    let streamed = match &source.no_extract {
        Some(file_name) => out.tree.file(file_name.as_bytes(), false, stream).map(|()| None),
        None => read_stream(cx, stream, &mut out).map(Some),
    };
    // Wrong bytes explain a failure to unpack, so the rest is needed for their hash.
    let is_hopeless = |error: &Error| source.hash.is_none() || error.kind() == ErrorKind::Limit;
    if let Err(error) = &streamed
        && is_hopeless(error)
    {
        return Err(tee.failure.unwrap_or_else(|| error.clone()));
    }
    io::copy(&mut BufReader::with_capacity(1 << 17, &mut tee), &mut io::sink())
        .doing("receive an archive")?;

    let Tee { staged, sha512, .. } = tee;
    let (sha256, sha512) = (staged.digest(), Sha512::finish(sha512));
    if let Some(declared) = &source.hash {
        check(name, declared, &staged, &sha512)
            .map_err(|error| format::explain_mismatch(&head, error))?;
    }
    let shape = streamed?.map(|streamed| finish(streamed, &staged, &mut out)).transpose()?;
    if let Some(first) = &out.left_out {
        let text =
            format!("`{name}` holds devices or pipes, such as {first:?}, which are left out");
        cx.reporter.say(Level::Warning, &text);
    }
    staged.publish(&Object::File(sha256.clone()))?;
    Ok((ArchivePin { source: source.clone(), sha256, sha512, tree: out.tree.finish()? }, shape))
}

/// Unpacks the formats that can be unpacked as they come.
fn read_stream(cx: &Context, stream: impl Read, out: &mut Unpacking) -> Result<Streamed> {
    let compression::Innermost { head, stream, layers } =
        compression::decode(stream).map_err(damaged)?;
    let format = Format::of(&head)?;
    let mut inner = None;
    match format {
        Format::Tar => tarball::unpack(stream, out)?,
        Format::Ar => ar::unpack(stream, out)?,
        Format::Zip | Format::SevenZip if layers.is_empty() => {}
        Format::Zip | Format::SevenZip => {
            let file = inner.insert(cx.store.scratch_file()?);
            let mut budget = cx.store.limits().budget();
            let mut stream = Decoded(stream).take(budget.bytes_left().saturating_add(1));
            budget.spend_bytes(io::copy(&mut stream, file).doing("unpack an archive")?)?;
            file.rewind().doing("unpack an archive")?;
        }
    }
    let endings = Vec::from_iter([format.extension()].into_iter().chain(layers.into_iter().rev()));
    Ok(Streamed { format, extension: endings.join("."), inner })
}

/// Unpacks the formats that need the whole file.
fn finish(streamed: Streamed, whole: &Staged, out: &mut Unpacking) -> Result<Shape> {
    let Streamed { format, extension, inner } = streamed;
    let was_compressed = inner.is_some();
    let file = || inner.map_or_else(|| File::open(whole.path()).at("open", whole.path()), Ok);
    match format {
        Format::Zip => seekable::unpack_zip(file()?, was_compressed, out)?,
        Format::SevenZip => seekable::unpack_7z(file()?, out)?,
        Format::Tar | Format::Ar => {}
    }
    let has_leading_dot = out.has_leading_dot.unwrap_or_default();
    Ok(Shape { has_top_directory: out.strip_top_directory(), has_leading_dot, extension })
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
