//! A mirror as one file: a plain tar of the layout, so that `tar -xf` turns it into a directory.
//!
//! `larder-layout` comes first, then the objects and the pins, each sorted. Every entry has mode
//! 0644, owner 0 and time 0, and nothing is compressed, so the same files give the same bytes.
//! Entries are read in place and never created under their names.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use larder_core::{Error, IoContext, Object, Result, files, layout};

use super::backend::Backend;
use super::key::Key;
use crate::Content;

/// The size of a tar header, to which each file is also padded.
const BLOCK: u64 = 512;

pub(super) struct Bundle {
    path: PathBuf,
    /// Each file's offset and size.
    index: OnceLock<Result<HashMap<Key, (u64, u64)>>>,
}

impl Bundle {
    pub fn new(path: PathBuf) -> Self {
        Self { path, index: OnceLock::new() }
    }

    fn find(&self, key: &str) -> Result<Option<(u64, u64)>> {
        let index = self.index.get_or_init(|| self.scan()).as_ref().map_err(Error::clone)?;
        Ok(key.parse::<Key>().ok().and_then(|key| index.get(&key).copied()))
    }

    fn scan(&self) -> Result<HashMap<Key, (u64, u64)>> {
        let file = File::open(&self.path).at("open", &self.path)?;
        let length = file.metadata().at("read", &self.path)?.len();
        let mut archive = tar::Archive::new(file);
        let mut index = HashMap::new();
        // Raw entries, so that no long name is read into memory. Reading stops at a damaged header.
        let entries = archive.entries_with_seek().at("read", &self.path)?.raw(true);
        for entry in entries.map_while(Result::ok) {
            let (offset, size) = (entry.raw_file_position(), entry.size());
            if offset.saturating_add(size) > length {
                return Err(Error::invalid("the bundle is cut short").hint("copy it again"));
            }
            let path = entry.path_bytes();
            if let Ok(key) = String::from_utf8_lossy(&path).trim_start_matches("./").parse()
                && entry.header().entry_type().is_file()
            {
                index.insert(key, (offset, size));
            }
        }
        if !index.contains_key(&Key::Version) {
            return Err(Error::invalid("it is not a bundle").hint("write one with `larder bundle`"));
        }
        Ok(index)
    }
}

impl Backend for Bundle {
    fn get(&self, key: &str) -> Result<Option<Content>> {
        let Some((offset, size)) = self.find(key)? else { return Ok(None) };
        let mut file = File::open(&self.path).at("open", &self.path)?;
        file.seek(SeekFrom::Start(offset)).at("read", &self.path)?;
        Ok(Some(Content::Stream { size: Some(size), reader: Box::new(file.take(size)) }))
    }

    fn has(&self, key: &str) -> Result<bool> {
        Ok(self.find(key)?.is_some())
    }

    fn put(&self, _: &str, _: &Path) -> Result<()> {
        Err(Error::invalid("nothing can be added to a bundle")
            .hint("write it again with `larder bundle`"))
    }
}

/// Fails unless a bundle may be written at `path`: it must be free, an empty file, or a bundle of a
/// known version. Returns the file to write, which differs from `path` if that is a link.
pub(crate) fn check_replaceable(path: &Path) -> Result<PathBuf> {
    if path.symlink_metadata().is_err() {
        return Ok(path.to_owned());
    }
    let refusal = || {
        Error::invalid(format_args!(
            "{} exists, and is not a bundle that larder wrote",
            path.display()
        ))
        .hint("name another file, or remove this one first; nothing was changed")
    };
    let Some(found) = path.metadata().ok().filter(fs::Metadata::is_file) else {
        return Err(refusal());
    };
    // A newer bundle may hold entries that this version does not know.
    if let Ok(Some(version)) = Bundle::new(path.to_owned()).get(layout::VERSION_FILE) {
        layout::check_version_text(path.display(), &version.into_text(64)?)?;
    }
    if found.len() > 0 && !holds_only_mirror_files(path, found.len()).at("read", path)? {
        return Err(refusal());
    }
    files::canonicalize(path).at("open", path)
}

/// Whether a file is all, or the start, of what [`write`] writes.
fn holds_only_mirror_files(path: &Path, length: u64) -> io::Result<bool> {
    let mut archive = tar::Archive::new(File::open(path)?);
    // Where the entries that are known to be larder's end.
    let mut end = 0_u64;
    for entry in archive.entries_with_seek()?.raw(true).map_while(Result::ok) {
        let key = String::from_utf8_lossy(&entry.path_bytes()).parse::<Key>();
        let is_expected = key.is_ok_and(|key| (key == Key::Version) == (end == 0));
        if !is_expected || !entry.header().entry_type().is_file() {
            return Ok(false);
        }
        let padded_size = entry.size().checked_next_multiple_of(BLOCK).unwrap_or(u64::MAX);
        end = entry.raw_file_position().saturating_add(padded_size);
    }
    // Only the two empty blocks that close a tar may follow.
    Ok(end > 0 && length <= end.saturating_add(2 * BLOCK))
}

/// Writes a bundle in one step, and returns its size.
pub(crate) fn write(
    path: &Path,
    objects: &BTreeMap<Object, PathBuf>,
    pins: &BTreeMap<Key, String>,
) -> Result<u64> {
    let path = &check_replaceable(path)?;
    let write = || {
        let directory = path.parent().unwrap_or(path);
        fs::create_dir_all(directory)?;
        files::sweep(directory);
        let draft = files::temporary_in(directory)?;
        let mut tar = tar::Builder::new(BufWriter::with_capacity(1 << 18, draft.as_file()));
        let version = layout::version_text();
        append(&mut tar, &Key::Version, version.len() as u64, version.as_bytes())?;
        for (object, source) in objects {
            let file = File::open(source).at("open", source)?;
            append(&mut tar, &Key::Object(object.clone()), file.metadata()?.len(), file)?;
        }
        for (key, text) in pins {
            append(&mut tar, key, text.len() as u64, text.as_bytes())?;
        }
        tar.into_inner()?.into_inner()?.sync_all()?;
        Ok(files::persist(draft, path)?.metadata()?.len())
    };
    io::Result::at(write(), "write", path)
}

fn append(
    tar: &mut tar::Builder<impl io::Write>,
    key: &Key,
    size: u64,
    data: impl Read,
) -> io::Result<()> {
    let mut header = tar::Header::new_ustar();
    header.set_entry_type(tar::EntryType::Regular);
    header.set_size(size);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(0);
    tar.append_data(&mut header, key.to_string(), data)
}
