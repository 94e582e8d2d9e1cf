//! Writes an environment's prefix into the files that hold the one in which a package was built.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use larder_core::{Error, IoContext, Result, files};
use rattler::install::link::copy_and_replace_placeholders;
use rattler_conda_types::package::{FileMode, HasPrefix, PackageFile, PathsJson};

use crate::platform;

/// A binary file is patched in pieces of about this size, since a compiler has hundreds of megabytes.
const PIECE: u64 = 1 << 20;
/// A string ends within so many zero bytes, whatever its encoding and alignment.
const STRING_END: [u8; 8] = [0; 8];

pub(super) struct Placeholder {
    /// The file, as the package spells it.
    pub path: String,
    text: String,
    mode: FileMode,
}

/// The placeholders that `info/paths.json` lists.
pub(super) fn in_paths_json(bytes: &[u8]) -> Result<Vec<Placeholder>> {
    let listed = PathsJson::from_slice(bytes).doing("parse its info/paths.json")?.paths;
    let placeholders = listed.into_iter().filter_map(|entry| {
        let found = entry.prefix_placeholder?;
        let path = files::spell(&entry.relative_path);
        Some(Placeholder { path, text: found.placeholder, mode: found.file_mode })
    });
    Ok(placeholders.collect())
}

/// The placeholders that an old package's `info/has_prefix` lists.
pub(super) fn in_has_prefix(bytes: &[u8]) -> Result<Vec<Placeholder>> {
    let listed = HasPrefix::from_slice(bytes).doing("parse its info/has_prefix")?.files;
    let placeholders = listed.into_iter().map(|entry| Placeholder {
        path: files::spell(&entry.relative_path),
        text: entry.prefix.into_owned(),
        mode: entry.file_mode,
    });
    Ok(placeholders.collect())
}

impl Placeholder {
    /// Replaces the file at `path`, by way of the new file `draft`.
    pub fn replace(&self, path: &Path, draft: &Path, prefix: &str) -> Result<()> {
        if self.text.is_empty() {
            return Ok(());
        }
        if self.mode == FileMode::Binary && prefix.len() > self.text.len() {
            let (name, room, length) = (&self.path, self.text.len(), prefix.len());
            return Err(Error::failed(format_args!(
                "its {name} has room for a prefix of {room} bytes, not {length}"
            ))
            .hint("set LARDER_STORE to a shorter path"));
        }
        let write = || {
            let source = File::open(path)?;
            let is_executable = larder_os::files::is_executable(&source.metadata()?);
            let mut out = BufWriter::new(files::create_new(draft, is_executable)?);
            self.copy(BufReader::new(source), &mut out, prefix)?;
            out.flush()?;
            fs::rename(draft, path)
        };
        write().at("relocate", path)
    }

    fn copy(&self, mut source: impl BufRead, mut out: impl Write, prefix: &str) -> io::Result<()> {
        let size = if self.mode == FileMode::Binary { PIECE } else { u64::MAX };
        let mut piece = Vec::new();
        while (&mut source).take(size).read_to_end(&mut piece)? > 0 {
            while !piece.ends_with(&STRING_END) && source.read_until(0, &mut piece)? > 0 {}
            copy_and_replace_placeholders(
                &piece,
                &mut out,
                &self.text,
                prefix,
                &platform::host(),
                self.mode,
            )?;
            piece.clear();
        }
        Ok(())
    }
}

#[test]
fn a_placeholder_across_two_pieces_is_replaced() {
    let placeholder =
        Placeholder { path: String::new(), text: "/long/old".into(), mode: FileMode::Binary };
    let file = |string: &[u8]| [&vec![1; PIECE as usize - 4], string, &[0; 8], string].concat();
    let mut out = Vec::new();
    placeholder.copy(&*file(b"/long/old/lib\0"), &mut out, "/new").unwrap();
    assert!(out == file(b"/new/lib\0\0\0\0\0\0"));
}
