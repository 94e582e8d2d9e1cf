//! Clears a path: by removing what larder wrote there, or by moving aside what it did not.

use std::path::{Path, PathBuf};
use std::{fs, io};

use larder_os::files::Access;

use crate::{IoContext, Result};

/// Removes a file, link or directory, even one that a build made read-only.
pub fn remove(path: &Path) -> Result<()> {
    let removed = match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path).or_else(|_| {
            make_directories_writable(path)?;
            fs::remove_dir_all(path)
        }),
        found => found.and_then(|_| fs::remove_file(path)),
    };
    match removed {
        Err(error) if error.kind() == io::ErrorKind::NotFound && !path.exists() => Ok(()),
        removed => removed.at("remove", path),
    }
}

/// Renames a file, link or directory to the first free `NAME.saved-N`, and returns that path.
pub fn set_aside(path: &Path) -> Result<PathBuf> {
    let mut number = 1;
    loop {
        let mut name = path.file_name().unwrap_or_default().to_owned();
        name.push(format!(".saved-{number}"));
        let saved = path.with_file_name(name);
        if saved.symlink_metadata().is_err() {
            fs::rename(path, &saved).at("move", path)?;
            return Ok(saved);
        }
        number += 1;
    }
}

fn make_directories_writable(directory: &Path) -> io::Result<()> {
    Access::PrivateDirectory.set_on(directory)?;
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            make_directories_writable(&entry.path())?;
        }
    }
    Ok(())
}
