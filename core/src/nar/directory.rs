//! Converts between a directory on disk and its serialisation.

use std::fs::{self, File};
use std::io::{self, BufRead, BufWriter, Read, Write};
use std::path::Path;
use std::time::SystemTime;

use super::names::{MAX_DEPTH, is_git_directory};
use super::reader::{Entry, read};
use super::writer::Writer;
use crate::digest::Hasher;
use crate::settings::{Budget, Limits};
use crate::{IoContext, Result, TreeDigest, files};

/// Serialises `directory`, leaving out every `.git` and each entry with a name in `skip`.
pub fn write_directory(directory: &Path, skip: &[&str], out: impl Write) -> Result<()> {
    let unlimited = Limits { files: u64::MAX, unpacked_size: u64::MAX, ..Limits::default() };
    write_within(&unlimited, directory, skip, out)
}

/// [`write_directory`], failing if the directory passes `limits`.
pub fn write_within(
    limits: &Limits,
    directory: &Path,
    skip: &[&str],
    out: impl Write,
) -> Result<()> {
    let write = || {
        let mut writer = Writer::start(BufWriter::with_capacity(1 << 17, out))?;
        write_entries(&mut writer, &mut limits.budget(), directory, skip, 0)?;
        writer.finish()
    };
    write().at("read", directory)
}

/// The digest of what [`write_directory`] writes.
pub fn digest_directory(directory: &Path, skip: &[&str]) -> Result<TreeDigest> {
    let mut hasher = Hasher::default();
    write_directory(directory, skip, &mut hasher)?;
    Ok(hasher.digest().into())
}

fn write_entries<W: Write>(
    writer: &mut Writer<W>,
    budget: &mut Budget,
    directory: &Path,
    skip: &[&str],
    depth: usize,
) -> io::Result<()> {
    if depth > MAX_DEPTH {
        return Err(io::Error::other("its directories nest too deep"));
    }
    let mut entries = Vec::new();
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let name = files::bytes_from_name(entry.file_name());
        if !is_git_directory(&name) && !skip.iter().any(|skipped| skipped.as_bytes() == name) {
            budget.spend_entry()?;
            entries.push((name, (entry.path(), entry.metadata()?)));
        }
    }
    entries.sort_by(|a, b| a.0.cmp(&b.0));
    writer.directory(entries, |writer, (path, metadata)| {
        if metadata.is_dir() {
            write_entries(writer, budget, &path, skip, depth + 1)
        } else if metadata.is_symlink() {
            writer.symlink(&files::bytes_from_path(fs::read_link(&path)?))
        } else if metadata.is_file() {
            budget.spend_bytes(metadata.len())?;
            writer.file(
                files::is_executable(&metadata),
                metadata.len(),
                File::open(&path).at("read", &path)?,
            )
        } else {
            Err(io::Error::other(format!("{} is not a file, link or directory", path.display())))
        }
    })
}

/// Creates a serialised tree's entries in `destination`, an empty directory.
///
/// Each entry is created exclusively and below directories that this call made, so nothing is
/// written through a link. All files get the current time as their modification time, so that no
/// shipped generated file looks older than its input, and no stale object file looks up to date.
pub fn unpack(stream: impl Read, limits: &Limits, destination: &Path) -> Result<()> {
    let now = SystemTime::now();
    read(stream, limits, |path, entry| create_entry(destination, path, entry, now))
}

/// Creates one entry as [`unpack`] does. `path` and `entry` must come from [`read`], in its order.
pub fn create_entry(
    destination: &Path,
    path: &[u8],
    entry: Entry<'_>,
    time: SystemTime,
) -> Result<()> {
    files::check_names(path)?;
    let name = files::path_from_bytes(path);
    let path = destination.join(name);
    let created = match entry {
        Entry::Directory => fs::create_dir(&path),
        Entry::Symlink { target } => files::create_link(target, &path),
        Entry::File { executable, contents, .. } => write_file(&path, executable, contents, time),
    };
    match created {
        // A tree has each name once, so the file system has taken another of its names for this one.
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
            Err(files::name_clash(destination, name))
        }
        created => created.at("create", &path),
    }
}

fn write_file(
    path: &Path,
    executable: bool,
    contents: &mut dyn BufRead,
    time: SystemTime,
) -> io::Result<()> {
    let mut file = files::create_new(path, executable)?;
    loop {
        let chunk = contents.fill_buf()?;
        if chunk.is_empty() {
            return file.set_modified(time);
        }
        file.write_all(chunk)?;
        let length = chunk.len();
        contents.consume(length);
    }
}
