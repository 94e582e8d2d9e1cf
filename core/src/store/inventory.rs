//! Lists what a store holds, and removes parts of it beside processes that use it.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::Store;
use crate::files::temporary::{self, Use};
use crate::{IoContext, Object, Result, Sha256, files, layout};

/// When a temporary file counts as abandoned, if no lock can tell.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);
/// The cache of built packages, whose entries builds use in place.
const BINARIES: &str = "binaries";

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

impl Store {
    /// All that larder put in the store. Other files are not listed, and so are never removed.
    pub fn holdings(&self) -> Result<Vec<Holding>> {
        let mut holdings = Vec::new();
        let mut list = |directory: &Path, kind_of: &dyn Fn(&str) -> Option<HoldingKind>| {
            for path in files::children(directory)? {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                let is_temporary = name.starts_with(files::TEMPORARY_PREFIX);
                let kind = if is_temporary { Some(HoldingKind::Temporary) } else { kind_of(&name) };
                holdings.extend(kind.and_then(|kind| Holding::at(path, kind)));
            }
            Ok::<_, crate::Error>(())
        };
        list(&self.root, &|_| None)?;
        list(&self.root.join("tmp"), &|_| None)?;
        list(&self.root.join("locks"), &|name| has_digest(name).then_some(HoldingKind::Temporary))?;
        for directory in layout::DIRECTORIES {
            let object = |name: &str| format!("{directory}/{name}").parse().ok();
            list(&self.root.join(directory), &|name| object(name).map(HoldingKind::Object))?;
        }
        for cache in files::children(&self.root.join("cache"))?.iter().filter(|path| path.is_dir())
        {
            let kind = cache.file_name().unwrap_or_default().to_string_lossy();
            list(cache, &|name| has_digest(name).then(|| HoldingKind::Cache(kind.to_string())))?;
        }
        Ok(holdings)
    }

    /// Whether nothing uses a holding, so that [`Store::evict`] would remove it.
    pub fn is_idle(&self, holding: &Holding) -> bool {
        self.while_idle(holding, || Ok(())).unwrap_or(false)
    }

    /// Removes a holding unless it is in use, and says whether it did.
    pub fn evict(&self, holding: &Holding) -> Result<bool> {
        let path = &holding.path;
        self.while_idle(holding, || {
            if !path.is_dir() || holding.kind == HoldingKind::Temporary {
                return files::remove(path);
            }
            // A directory goes in one step, so that half of it is never taken for the whole.
            // The step makes no file, so it works on a full disk.
            let name = Sha256::of(files::bytes_from_name(path));
            let bin = path.with_file_name(files::temporary_name("old", name.as_str()));
            files::remove(&bin)?;
            fs::rename(path, &bin).at("remove", path)?;
            files::remove(&bin)
        })
    }

    fn while_idle(&self, holding: &Holding, action: impl FnOnce() -> Result<()>) -> Result<bool> {
        let path = &holding.path;
        let held = temporary::examine(path);
        let mut _building = None;
        let is_idle = match (&held, &holding.kind) {
            (Use::Busy, _) => false,
            (_, HoldingKind::Temporary) => {
                // Elsewhere, whoever makes a temporary directory need not hold a lock on it.
                let is_claimed = path.is_file() || path.parent() == Some(&self.root.join("tmp"));
                matches!(held, Use::Idle(_)) && is_claimed
                    || holding.last_used.elapsed().is_ok_and(|age| age > ABANDONED_AFTER)
            }
            (_, HoldingKind::Cache(kind)) if kind == BINARIES => {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                _building = self.try_lock(&format!("{BINARIES}/{name}"));
                _building.is_some() && !has_users(path, &name)
            }
            _ => true,
        };
        if is_idle { action().map(|()| true) } else { Ok(false) }
    }
}

impl Holding {
    fn at(path: PathBuf, kind: HoldingKind) -> Option<Self> {
        let metadata = fs::symlink_metadata(&path).ok()?;
        let stamp = metadata.is_dir().then(|| modified(&path.join("entry.json"))).flatten();
        let last_used = stamp.or(metadata.modified().ok())?;
        Some(Self { size: size(&path, &metadata), path, kind, last_used })
    }
}

/// Whether a name has a digest in it, as each name that larder chooses does.
fn has_digest(name: &str) -> bool {
    name.split(|c: char| !c.is_ascii_hexdigit()).any(|digits| digits.len() >= 12)
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).ok()?.modified().ok()
}

fn size(path: &Path, metadata: &Metadata) -> u64 {
    if !metadata.is_dir() {
        return metadata.len();
    }
    let entries = fs::read_dir(path).into_iter().flatten().flatten();
    entries.filter_map(|entry| Some(size(&entry.path(), &entry.metadata().ok()?))).sum()
}

/// Whether a build directory that a built package lists in `users/` still refers to it, or has not
/// finished the configure that asked for it.
fn has_users(entry: &Path, name: &str) -> bool {
    files::children(&entry.join("users")).unwrap_or_default().iter().any(|user| {
        let Ok(bytes) = fs::read(user) else { return false };
        let build = files::path_from_bytes(&bytes);
        let cache = build.join("CMakeCache.txt");
        build.is_dir() && modified(&cache) < modified(user)
            || fs::read(cache).is_ok_and(|text| String::from_utf8_lossy(&text).contains(name))
    })
}
