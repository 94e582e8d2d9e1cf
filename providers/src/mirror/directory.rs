//! A mirror in a directory. There `tree/<hex>` may also be the unpacked tree, or a link to it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use larder_core::{Error, ErrorKind, IoContext, Result, files, layout};

use super::{Backend, Key, LABELS, Listed, PINS};
use crate::Content;

pub(super) struct Directory(pub PathBuf);

fn directories() -> impl Iterator<Item = &'static str> {
    layout::DIRECTORIES.into_iter().chain([PINS, LABELS])
}

impl Backend for Directory {
    fn get(&self, key: &Key) -> Result<Option<Content>> {
        match Content::at(&self.0.join(key.to_string()))? {
            None if !self.0.is_dir() => {
                Err(Error::new(ErrorKind::Missing, "there is no such directory or bundle"))
            }
            content => Ok(content),
        }
    }

    fn has(&self, key: &Key) -> Result<bool> {
        Ok(self.0.join(key.to_string()).exists())
    }

    fn put(&self, key: &Key, file: &Path) -> Result<()> {
        let path = self.0.join(key.to_string());
        let directory = path.parent().unwrap_or(&self.0);
        let copy = || {
            fs::create_dir_all(directory)?;
            let mut copy = files::temporary_in(directory)?;
            io::copy(&mut File::open(file)?, copy.as_file_mut())?;
            // Unlike the store, a mirror cannot fetch again what a power cut took.
            copy.as_file().sync_all()?;
            copy.persist(&path).map(drop).map_err(io::Error::from)
        };
        copy().at("write", &path)
    }

    fn sweep(&self) {
        directories().chain([""]).for_each(|name| files::sweep(&self.0.join(name)));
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
