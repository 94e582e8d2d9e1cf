//! Asks for the facts of many files in one directory.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::files::Stat;

pub struct OpenDirectory(PathBuf);

impl OpenDirectory {
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::if_directory(path.to_owned(), fs::metadata(path)?)
    }

    pub fn open_below(&self, path: &Path) -> io::Result<Self> {
        if path.as_os_str().is_empty() {
            return Ok(Self(self.0.clone()));
        }
        let path = self.0.join(path);
        let found = fs::symlink_metadata(&path)?;
        Self::if_directory(path, found)
    }

    pub fn stat_of(&self, name: &Path) -> io::Result<Stat> {
        Ok(Stat::of(&fs::symlink_metadata(self.0.join(name))?))
    }

    fn if_directory(path: PathBuf, found: fs::Metadata) -> io::Result<Self> {
        if found.is_dir() { Ok(Self(path)) } else { Err(io::ErrorKind::NotADirectory.into()) }
    }
}
