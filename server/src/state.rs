//! The directory that one server keeps for itself. Version 1:
//!
//! ```text
//! larder-serve   the version, "1\n"; the running server holds a lock on it
//! index/         sled's files
//! store/         a store
//! ```
//!
//! The store is separate from the user's, so that a client cannot get the user's private sources by
//! asking for their digests.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use larder_core::{Error, IoContext, Result, Sha256, files, layout, settings};
use larder_providers::mirror::Mirror;

const MARKER: &str = "larder-serve";
const VERSION: u64 = 1;

pub struct State {
    directory: PathBuf,
    _lock: File,
}

impl State {
    /// Takes the directory that was named, or else the first free one of those for this mirror.
    pub fn claim(named: Option<&Path>, mirror: &Mirror) -> Result<Self> {
        if let Some(directory) = named {
            let directory = std::path::absolute(directory).at("open", directory)?;
            return Self::try_claim(&directory)?.ok_or_else(|| {
                Error::failed(format_args!("another server uses {}", directory.display()))
                    .hint("give each server its own --state")
            });
        }
        let parent = settings::store_directory()?.join("serve");
        let name = Sha256::of(mirror.to_string());
        let mut slot = 1;
        loop {
            match Self::try_claim(&parent.join(format!("{:.16}-{slot}", name.as_str())))? {
                Some(state) => return Ok(state),
                None => slot += 1,
            }
        }
    }

    pub fn index(&self) -> PathBuf {
        self.directory.join("index")
    }

    pub fn store(&self) -> PathBuf {
        self.directory.join("store")
    }

    /// Returns `None` if another server is using the directory.
    fn try_claim(directory: &Path) -> Result<Option<Self>> {
        let path = directory.join(MARKER);
        let is_foreign = |child: &PathBuf| !child.ends_with("lost+found");
        if files::children(directory)?.iter().any(is_foreign) && !path.exists() {
            return Err(Error::invalid(format_args!("{} holds other files", directory.display()))
                .hint("give --state a new or empty directory"));
        }
        fs::create_dir_all(directory).at("create", directory)?;
        let marker = File::options().read(true).append(true).create(true).open(&path);
        let mut marker = marker.at("open", &path)?;
        if matches!(larder_os::locks::try_take(&marker), Err(TryLockError::WouldBlock)) {
            return Ok(None);
        }
        match io::read_to_string(&marker).at("read", &path)?.trim() {
            "" => marker.write_all(format!("{VERSION}\n").as_bytes()).at("write", &path)?,
            text => {
                let found = text.parse().map_err(|_| {
                    Error::invalid(format_args!("{} holds no version number", path.display()))
                })?;
                layout::check_version(directory.display(), found, VERSION)?;
            }
        }
        Ok(Some(Self { directory: directory.to_owned(), _lock: marker }))
    }
}
