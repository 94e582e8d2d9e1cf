//! Lists what larder put in a store.
//!
//! Only what is listed here is ever removed, and a user's files may lie anywhere in the directory.
//! So an entry counts as larder's only if the directory is marked as a store, and the entry has
//! exactly the place, the name and the type that larder gives it.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::memo;
use super::root::{CACHE, LOCKS, Root, TEMPORARIES};
use crate::{Object, Result, files, layout};

/// The cache of built packages, whose entries builds use in place.
pub(super) const BINARIES: &str = "binaries";
/// A built package's last file, whose time is that of the package's last use.
const BINARY_RECORD: &str = "entry.json";
/// All that a built package's directory may hold.
const BINARY_PARTS: [&str; 6] = ["source", "build", "prefix", "build.log", "users", BINARY_RECORD];

/// The environments of conda packages, which builds also use in place.
pub(super) const ENVIRONMENTS: &str = "conda";
const ENVIRONMENT_PARTS: [&str; 4] = ["prefix", "files", "users", BINARY_RECORD];

/// The trees of sources that build directories have links to.
pub(super) const SHARED: &str = "shared";
const SHARED_PARTS: [&str; 5] = ["tree", "record", "made", "users", "originals"];

/// Says whether larder made an entry, given its name, path and metadata.
type Recogniser = fn(&str, &Path, &Metadata) -> bool;

/// The directories of `cache/`. A new kind needs a line here, or it is never collected.
const CACHES: [(&str, Recogniser); 8] = [
    (memo::KIND, |name, _, found| found.is_file() && is_hex(name, 64)),
    ("clones", |name, _, found| found.is_file() && is_hex(name, 64)),
    ("copies", |name, path, found| found.is_file() && is_hex(name, 64) && !has_its_copy(path)),
    ("git", |name, _, found| found.is_file() && is_pack_name(name)),
    ("logs", |name, _, found| {
        found.is_file() && name.strip_suffix(".log").is_some_and(is_binary_name)
    }),
    (SHARED, |name, path, found| {
        found.is_dir() && is_hex(name, 64) && has_only(path, &SHARED_PARTS)
    }),
    (BINARIES, |name, path, found| {
        found.is_dir() && is_binary_name(name) && has_only(path, &BINARY_PARTS)
    }),
    (ENVIRONMENTS, |name, path, found| {
        found.is_dir() && is_binary_name(name) && has_only(path, &ENVIRONMENT_PARTS)
    }),
];

/// A file or directory of the store that is kept or removed as a whole.
#[derive(Clone, Debug)]
pub struct Holding {
    pub path: PathBuf,
    pub kind: HoldingKind,
    pub size: u64,
    pub last_used: SystemTime,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum HoldingKind {
    Object(Object),
    /// An entry of `cache/<kind>/`.
    Cache(String),
    /// A temporary file or a lock, whose process may have ended.
    Temporary,
}

pub(super) fn list(root: &Root) -> Result<Vec<Holding>> {
    if !root.is_marked() {
        // A process that was killed while it marked the store leaves only a temporary file.
        return list_directory(&root.path, |_, _, _| None);
    }
    let mut holdings = list_directory(&root.path, |_, _, _| None)?;
    holdings.extend(list_directory(&root.path.join(TEMPORARIES), |_, _, _| None)?);
    holdings.extend(list_directory(&root.path.join(LOCKS), |name, _, found| {
        let is_lock = found.is_file() && found.len() == 0 && is_hex(name, 64);
        is_lock.then_some(HoldingKind::Temporary)
    })?);
    for directory in layout::DIRECTORIES {
        holdings.extend(list_directory(&root.path.join(directory), |name, _, found| {
            if !found.is_file() || !is_hex(name, 64) {
                return None;
            }
            format!("{directory}/{name}").parse().ok().map(HoldingKind::Object)
        })?);
    }
    for (kind, is_ours) in CACHES {
        holdings.extend(list_directory(&root.path.join(CACHE).join(kind), |name, path, found| {
            is_ours(name, path, found).then(|| HoldingKind::Cache(kind.to_owned()))
        })?);
    }
    Ok(holdings)
}

/// The temporary files in a directory, and the entries to which `classify` gives a kind.
fn list_directory(
    directory: &Path,
    classify: impl Fn(&str, &Path, &Metadata) -> Option<HoldingKind>,
) -> Result<Vec<Holding>> {
    let mut holdings = Vec::new();
    if !directory.is_dir() {
        return Ok(holdings);
    }
    for path in files::children(directory)? {
        // Another process may have removed it since it was listed.
        let Ok(found) = fs::symlink_metadata(&path) else { continue };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let kind = if name.starts_with(files::TEMPORARY_PREFIX) {
            Some(HoldingKind::Temporary)
        } else {
            classify(&name, &path, &found)
        };
        if let Some(kind) = kind
            && let Some(last_used) = last_used(&path, &found)
        {
            holdings.push(Holding { size: size(&path, &found), path, kind, last_used });
        }
    }
    Ok(holdings)
}

fn is_hex(text: &str, length: usize) -> bool {
    text.len() == length && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

/// A copy's record starts with the copy's path and a null byte. Nothing could make the record again,
/// so it stays for as long as the copy does.
fn has_its_copy(record: &Path) -> bool {
    fs::read(record).is_ok_and(|bytes| {
        let end = bytes.iter().position(|&byte| byte == 0);
        end.is_some_and(|end| files::path_from_bytes(&bytes[..end]).exists())
    })
}

/// A commit's id, or `history-` and a SHA-256.
fn is_pack_name(name: &str) -> bool {
    is_hex(name, 40) || is_hex(name.strip_prefix("history-").unwrap_or(name), 64)
}

/// `<package>-<32 hex digits>`, perhaps followed by `-<number>`.
fn is_binary_name(name: &str) -> bool {
    let ends_in_key = |name: &str| name.rsplit_once('-').is_some_and(|(_, key)| is_hex(key, 32));
    let is_numbered = name
        .rsplit_once('-')
        .is_some_and(|(start, number)| number.parse::<u32>().is_ok() && ends_in_key(start));
    ends_in_key(name) || is_numbered
}

fn has_only(directory: &Path, parts: &[&str]) -> bool {
    let is_part = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        parts.contains(&&*name) || name.starts_with(files::TEMPORARY_PREFIX)
    };
    files::children(directory).is_ok_and(|children| children.iter().all(is_part))
}

fn last_used(path: &Path, found: &Metadata) -> Option<SystemTime> {
    if found.is_dir()
        && let Ok(record) = fs::metadata(path.join(BINARY_RECORD))
    {
        return record.modified().ok();
    }
    found.modified().ok()
}

/// The bytes at or below `path`. What cannot be read, or vanishes meanwhile, counts as empty.
fn size(path: &Path, found: &Metadata) -> u64 {
    if !found.is_dir() {
        return found.len();
    }
    let entries = fs::read_dir(path).into_iter().flatten().flatten();
    entries.filter_map(|entry| Some(size(&entry.path(), &entry.metadata().ok()?))).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_exact_names_of_built_packages_are_recognised() {
        let key = "0123456789abcdef".repeat(2);
        for (name, is_ours) in [
            (format!("zlib-{key}"), true),
            (format!("yaml-cpp-{key}-2"), true),
            (format!("zlib-{key}.saved-1"), false),
            (format!("zlib-{key}-backup"), false),
            (format!("zlib-{key}0"), false),
            ("build-20240101123456".to_owned(), false),
            (key.clone(), false),
        ] {
            assert_eq!(is_binary_name(&name), is_ours, "{name}");
        }
    }
}
