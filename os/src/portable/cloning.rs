//! Files that share their blocks, where a system clones into a file that is already open.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// `new` has just been created at `path`. After a failure it is removed.
pub fn clone_into(from: &File, new: File, path: &Path) -> io::Result<File> {
    match reflink_copy::reflink_file(from, &new) {
        Ok(()) => Ok(new),
        Err(error) => fs::remove_file(path).and(Err(error)),
    }
}
