//! The names of a tree that this system or a file system cannot hold.

use std::path::Path;

use larder_os::files::objection_to_name;

use super::paths::{children, spell};
use crate::{Error, Result};

/// Fails if this system cannot hold a tree's entry under its own name, or would put it elsewhere.
pub fn check_names(path: &[u8]) -> Result<()> {
    let Some(reason) = path.split(|&byte| byte == b'/').find_map(objection_to_name) else {
        return Ok(());
    };
    let path = String::from_utf8_lossy(path).replace(char::is_control, "?");
    Err(Error::invalid(format_args!("cannot create `{path}`: {reason}"))
        .hint("choose a version of the source without that name, or do without it on this system"))
}

/// The error for a new `entry` of `directory` whose place is taken, though no entry had that name.
pub fn name_clash(directory: &Path, entry: &Path) -> Error {
    let folded = |path: &Path| path.file_name().map(|name| name.to_string_lossy().to_lowercase());
    let path = directory.join(entry);
    let siblings = children(path.parent().unwrap_or(directory)).unwrap_or_default();
    let twin = siblings.iter().find(|it| folded(it) == folded(&path)).and_then(|it| it.file_name());
    let other = twin.map_or("another name".into(), |name| format!("`{}`", name.display()));
    Error::invalid(format_args!("cannot create `{}`: it is taken for {other}", spell(entry)))
        .detail("this file system confuses names that differ only in their letter case or accents")
        .hint("use a directory on a file system that tells such names apart")
}
