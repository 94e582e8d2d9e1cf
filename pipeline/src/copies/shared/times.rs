//! A build tool compiles a file again only if it is newer than the output. A tree that has been in
//! the store for a while may be older than what a build has made from another version.

use std::fs::File;
use std::path::Path;
use std::time::SystemTime;

use larder_core::{IoContext, Result};

use super::moving;
use super::tree::SharedTree;
use crate::copies::manifest::fingerprint_of_file;
use crate::copies::record::Record;
use crate::copies::scan::{self, Kind};

/// Makes the tree fit to take the place of `old`: no file is older than it is there, and one that
/// differs is new. The caller holds the tree's lock, and has found it intact.
pub(in crate::copies) fn keep_builds_correct(
    tree: &SharedTree,
    mut record: Record,
    old: &Path,
) -> Result<()> {
    let (root, now) = (tree.files(), SystemTime::now());
    let mut has_changed = false;
    for found in scan::list(&root) {
        let Some((Kind::File | Kind::Executable, fingerprint)) =
            record.manifest.original(&found.path).filter(|_| !scan::is_git_state(&found.path))
        else {
            continue;
        };
        let (path, before) = (scan::locate(&root, &found.path), scan::locate(old, &found.path));
        let same = before.metadata().ok().filter(|was| {
            was.is_file()
                && was.len() == found.stat.size
                && fingerprint_of_file(&before).is_ok_and(|it| it == fingerprint)
        });
        let needed = same.and_then(|was| was.modified().ok()).unwrap_or(now);
        if path.metadata().and_then(|is| is.modified()).at("read", &path)? < needed {
            let set = File::open(&path).and_then(|file| file.set_modified(needed));
            set.at("set the time of", &path)?;
            has_changed = true;
        }
    }
    if has_changed {
        moving::refresh_git_indexes(&root);
        record.manifest.compare(&root);
        tree.save(&record)?;
    }
    Ok(())
}
