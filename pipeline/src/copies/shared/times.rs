//! A build tool compiles a file again only if it is newer than the output. A tree that has been in
//! the store for a while may be older than what a build has made from another version.

use std::fs::File;
use std::path::Path;
use std::time::SystemTime;

use larder_core::{IoContext, Result};

use super::moving;
use super::tree::{Finding, SharedTree};
use crate::copies::gate;
use crate::copies::manifest::fingerprint_of_file;
use crate::copies::record::Record;
use crate::copies::scan::{self, Kind};

/// The bytes that an include path may gain from parts such as `src/../`.
const DETOUR: usize = 24;

/// Makes the tree fit to take the place of `old`: no file is older than it is there, and one that
/// differs is new. The caller holds the tree's lock, and has found it intact.
pub(in crate::copies) fn keep_builds_correct(
    tree: &SharedTree,
    record: Record,
    old: &Path,
) -> Result<()> {
    renew(tree, record, Some(old))
}

/// A compiler lists a system header under its real path if that is the shorter one. The build tool
/// would then go on watching this tree when the link leads to another.
pub(super) fn may_be_known_by_real_path(tree: &SharedTree, link: &Path) -> bool {
    tree.files().as_os_str().len() < gate::path_through(link).as_os_str().len() + DETOUR
}

/// Makes every build compile again what it has made from the tree. The caller holds its lock.
pub(super) fn renew_all(tree: &SharedTree) -> Result<()> {
    match tree.examine() {
        Finding::Intact(record) => renew(tree, record, None),
        // The next run that uses it takes it away.
        _ => Ok(()),
    }
}

fn renew(tree: &SharedTree, mut record: Record, old: Option<&Path>) -> Result<()> {
    let (root, now) = (tree.files(), SystemTime::now());
    let mut has_changed = false;
    for found in scan::list(&root) {
        let Some((Kind::File | Kind::Executable, fingerprint)) =
            record.manifest.original(&found.path).filter(|_| !scan::is_git_state(&found.path))
        else {
            continue;
        };
        let path = scan::locate(&root, &found.path);
        let same = old.map(|old| scan::locate(old, &found.path)).and_then(|before| {
            before.metadata().ok().filter(|was| {
                was.is_file()
                    && was.len() == found.stat.size
                    && fingerprint_of_file(&before).is_ok_and(|it| it == fingerprint)
            })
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
