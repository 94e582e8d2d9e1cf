//! One pass over an archive's bytes: they are hashed and kept, and a tarball is unpacked as it comes.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, Write};

use larder_core::settings::Budget;
use larder_core::{
    ArchivePin, ArchiveSource, DeclaredHash, Error, ErrorKind, IoContext, Level, LogFailure,
    Object, PackageName, Result, Sha512, Staged, TreeDigest,
};
use sha2::Digest;

use super::format::{self, ArchiveFormat};
use super::members::TrailingData;
use super::shape::Shape;
use super::unpacking::{Decoded, Unpacking, damaged};
use super::{ar, compression, seekable, tarball};
use crate::Context;

const SAME_FILES: &str = "its files are the same as the lock's: upstream has only packed them anew";

/// An archive whose stream has been read.
struct Streamed {
    format: ArchiveFormat,
    extension: String,
    /// The decompressed file, for a zip or 7z archive that arrived with another compression on top.
    inner: Option<File>,
}

/// Passes bytes on while keeping and hashing them.
struct Tee<'a> {
    body: &'a mut dyn Read,
    staged: Staged,
    sha512: sha2::Sha512,
    budget: Budget,
    /// A failure to receive or keep the bytes. A decompressor would report it as a damaged archive.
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

/// Stores the archive and its tree. The shape is `None` for a file that is not unpacked.
///
/// `locked` is the tree that the lock expects. It only explains a wrong hash.
pub(super) fn take(
    cx: &Context,
    name: &PackageName,
    source: &ArchiveSource,
    locked: Option<&TreeDigest>,
    body: &mut dyn Read,
) -> Result<(ArchivePin, Option<Shape>)> {
    let mut out = Unpacking::new(&cx.store)?;
    let (staged, budget) = (cx.store.stage()?, cx.store.limits().budget());
    out.tree.lend(File::open(staged.path()).at("open", staged.path())?);
    let mut tee = Tee { body, staged, sha512: sha2::Sha512::new(), budget, failure: None };

    let head = compression::head(&mut tee).doing("receive an archive")?;
    let stream = BufReader::with_capacity(1 << 17, Cursor::new(&head).chain(&mut tee));
    let streamed = match &source.no_extract {
        Some(file_name) => out.tree.file(file_name.as_bytes(), false, stream).map(|()| None),
        None => read_stream(cx, stream, &mut out).map(Some),
    };
    // If unpacking failed and a hash is declared, read on: a wrong hash is the better explanation.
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
    if let Some(declared) = &source.hash
        && let Err(error) = check(name, declared, &staged, &sha512)
    {
        if let (Some(locked), Ok(Some(streamed))) = (locked, streamed)
            && tree_of(streamed, &staged, out).or_log("unpack an archive").as_ref() == Some(locked)
        {
            return Err(error.detail(SAME_FILES));
        }
        return Err(format::explain_mismatch(&head, error));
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
    let compression::Decompressed { head, stream, layers } =
        compression::decode(stream, cx.store.limits()).map_err(damaged)?;
    let format = ArchiveFormat::of(&head)?;
    let mut inner = None;
    match format {
        ArchiveFormat::Tar => tarball::unpack(stream, layers.is_empty(), out)?,
        ArchiveFormat::Ar => ar::unpack(stream, out)?,
        ArchiveFormat::Zip | ArchiveFormat::SevenZip if layers.is_empty() => {}
        ArchiveFormat::Zip | ArchiveFormat::SevenZip => {
            let file = inner.insert(cx.store.scratch_file()?);
            let mut budget = cx.store.limits().budget();
            let mut stream =
                Decoded(UpToTrailingData(stream)).take(budget.bytes_left().saturating_add(1));
            budget.spend_bytes(io::copy(&mut stream, file).doing("unpack an archive")?)?;
            file.rewind().doing("unpack an archive")?;
        }
    }
    let endings = Vec::from_iter([format.extension()].into_iter().chain(layers.into_iter().rev()));
    Ok(Streamed { format, extension: endings.join("."), inner })
}

/// Ends where trailing data starts. Zip and 7z end in a table, so a missing part is still noticed.
struct UpToTrailingData<R>(R);

impl<R: Read> Read for UpToTrailingData<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer) {
            Err(error) if TrailingData::is_cause_of(&error) => Ok(0),
            result => result,
        }
    }
}

/// Unpacks the formats that need the whole file.
fn finish(streamed: Streamed, whole: &Staged, out: &mut Unpacking) -> Result<Shape> {
    let Streamed { format, extension, inner } = streamed;
    let was_compressed = inner.is_some();
    let file = || inner.map_or_else(|| File::open(whole.path()).at("open", whole.path()), Ok);
    match format {
        ArchiveFormat::Zip => seekable::unpack_zip(file()?, was_compressed, out)?,
        ArchiveFormat::SevenZip => seekable::unpack_7z(file()?, out)?,
        ArchiveFormat::Tar | ArchiveFormat::Ar => {}
    }
    let has_leading_dot = out.has_leading_dot.unwrap_or_default();
    Ok(Shape { has_top_directory: out.strip_top_directory(), has_leading_dot, extension })
}

/// The digest of an archive's tree, which is not stored.
fn tree_of(streamed: Streamed, whole: &Staged, mut out: Unpacking) -> Result<TreeDigest> {
    finish(streamed, whole, &mut out)?;
    out.tree.into_digest()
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
        .naming_source()
        .field("expected", format_args!("{algorithm} {}", declared.hex()))
        .field("received", format_args!("{algorithm} {received}"))
        .hint("if upstream changed it on purpose, change the hash in the declaration"))
}
