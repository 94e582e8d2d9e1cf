//! A mirror in a directory. There `tree/<hex>` may also be the unpacked tree, or a link to it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use larder_core::{Error, ErrorKind, IoContext, Result, files, layout};

use super::backend::Backend;
use super::extra::{BINARIES, COMPILER_CACHE};
use super::key::{LABELS, Listed, PINS};
use crate::Content;

pub(super) struct Directory(pub PathBuf);

fn directories() -> impl Iterator<Item = &'static str> {
    layout::DIRECTORIES.into_iter().chain([PINS, LABELS])
}

impl Backend for Directory {
    fn get(&self, key: &str) -> Result<Option<Content>> {
        match Content::at(&self.0.join(key))? {
            None if !self.0.is_dir() => {
                Err(Error::new(ErrorKind::Missing, "there is no such directory or bundle"))
            }
            content => Ok(content),
        }
    }

    fn has(&self, key: &str) -> Result<bool> {
        Ok(self.0.join(key).exists())
    }

    fn put(&self, key: &str, file: &Path) -> Result<()> {
        let path = self.0.join(key);
        let directory = path.parent().unwrap_or(&self.0);
        if let Some(saved) = self.set_aside_foreign(key)? {
            tracing::warn!(
                "moved {} to {}: larder did not write it",
                path.display(),
                saved.display()
            );
        }
        let copy = || -> io::Result<()> {
            fs::create_dir_all(directory)?;
            let mut copy = files::temporary_in(directory)?;
            io::copy(&mut File::open(file)?, copy.as_file_mut())?;
            // Unlike the store, a mirror cannot fetch a file again after a power cut.
            copy.as_file().sync_all()?;
            files::persist(copy, &path)?;
            Ok(())
        };
        copy().at("write", &path)
    }

    fn set_aside_foreign(&self, key: &str) -> Result<Option<PathBuf>> {
        let path = self.0.join(key);
        // larder writes only plain files to a mirror.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return files::set_aside(&path).map(Some);
        }
        Ok(None)
    }

    fn sweep(&self) {
        files::sweep(&self.0);
        for name in directories().chain([BINARIES, COMPILER_CACHE]) {
            files::sweep(&self.0.join(name));
        }
    }

    fn list(&self) -> Result<Vec<Listed>> {
        let mut listed = Vec::new();
        for directory in directories() {
            listed.extend(files::children(&self.0.join(directory))?.iter().filter_map(|path| {
                let key = format!("{directory}/{}", path.file_name()?.to_str()?).parse().ok()?;
                let metadata = path.metadata().ok().filter(fs::Metadata::is_file)?;
                Some(Listed { key, size: metadata.len(), modified: metadata.modified().ok()? })
            }));
        }
        Ok(listed)
    }
}
