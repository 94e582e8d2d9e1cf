//! Moves a tree between the store and a build directory, which may be on different disks.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

use larder_core::{IoContext, LogFailure, Result, files};

use crate::copies::scan;

/// Renames `from` to `to`, or else copies it with its times. The caller removes what is left.
pub(super) fn move_or_copy(from: &Path, to: &Path) -> Result<()> {
    if fs::rename(from, to).is_err() {
        copy(from, to).at("copy", from)?;
        refresh_git_indexes(to);
    }
    Ok(())
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    let found = from.symlink_metadata()?;
    if found.is_symlink() {
        files::symlink(fs::read_link(from)?, to)
    } else if found.is_dir() {
        fs::create_dir(to)?;
        fs::read_dir(from)?.try_for_each(|entry| {
            let name = entry?.file_name();
            copy(&from.join(&name), &to.join(&name))
        })
    } else if found.is_file() {
        fs::copy(from, to)?;
        File::open(to)?.set_modified(found.modified()?)
    } else {
        // A socket or a pipe holds nothing.
        Ok(())
    }
}

/// git's index holds each file's time and inode, and `git diff-index` takes a file with other ones
/// for changed. Where git is missing, nobody can ask.
pub(super) fn refresh_git_indexes(root: &Path) {
    for directory in scan::scan(root).directories {
        let repository = scan::locate(root, &directory.path);
        let Some(work_tree) = repository.parent().filter(|_| repository.ends_with(".git")) else {
            continue;
        };
        let mut git = Command::new("git");
        git.args(["update-index", "-q", "--refresh"]).current_dir(work_tree);
        git.env("GIT_DIR", &repository).env("GIT_WORK_TREE", work_tree);
        git.env_remove("GIT_INDEX_FILE").stdin(Stdio::null());
        git.output().or_log("refresh the index of a copy");
    }
}
