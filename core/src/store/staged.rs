//! The one way into the store: a temporary file, hashed as it is written, and then a rename.

use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use tempfile::NamedTempFile;

use super::root::{Root, TEMPORARIES};
use crate::digest::Hasher;
use crate::{Error, ErrorKind, IoContext, Object, Result, Sha256, files};

/// A file on its way into the store, removed unless it is published.
pub struct Staged {
    root: Arc<Root>,
    file: NamedTempFile,
    hasher: Hasher,
}

impl Staged {
    pub(super) fn new(root: Arc<Root>) -> Result<Self> {
        root.prepare_for_writing();
        let file = root.in_directory(TEMPORARIES, files::temporary_in)?;
        Ok(Self { root, file, hasher: Hasher::default() })
    }

    /// Appends all of `contents`, up to the limit on a source's size.
    pub fn fill(&mut self, contents: impl Read) -> Result<()> {
        let mut budget = self.root.limits.budget();
        let contents = contents.take(budget.bytes_left().saturating_add(1));
        let size = io::copy(&mut io::BufReader::with_capacity(1 << 17, contents), self)
            .doing("receive a file")?;
        budget.spend_bytes(size)
    }

    /// The SHA-256 of what has been written.
    pub fn digest(&self) -> Sha256 {
        self.hasher.digest()
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Makes the file visible as `object`, if it has that object's digest. A history's name
    /// gives no digest, so the caller must have checked it.
    pub fn publish(self, object: &Object) -> Result<()> {
        let received = self.digest();
        if let Some(expected) =
            object.content_digest().filter(|&expected| expected != received.as_str())
        {
            return Err(Error::new(ErrorKind::Mismatch, "the content has the wrong digest")
                .field("expected", format_args!("sha256 {expected}"))
                .field("received", format_args!("sha256 {received}")));
        }
        let name = object.to_string();
        let (directory, _) = name.split_once('/').unwrap_or_default();
        let path = self.root.object_path(object);
        // larder writes only plain files here, so a directory or a link is somebody else's.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            let saved = files::set_aside(&path)?;
            let (path, saved) = (path.display(), saved.display());
            self.root.warn(&format!("moved {path} to {saved}, since larder did not write it"));
        }
        self.root.in_directory(directory, |_| files::rename(self.file.path(), &path))?;
        self.root.forget_damage(object);
        self.root.claims.keep_object(path, self.file.into_file());
        Ok(())
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length =
            self.file.as_file_mut().write(bytes).map_err(|cause| self.root.write_error(cause))?;
        self.hasher.update(&bytes[..length]);
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
