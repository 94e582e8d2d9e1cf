//! A patch file, read as a list of edits to single files.

use diffy::patch_set::{FileMode, FileOperation, FilePatch, ParseOptions, PatchKind, PatchSet};
use larder_core::{Error, Result, Sha256, files};
use larder_os::without_added_returns;

pub(crate) struct PatchFile {
    /// Its path from the project's directory.
    pub path: String,
    pub sha256: Sha256,
    bytes: Vec<u8>,
}

/// Paths are from the top of the package, with no `.`, `..` or `.git` in them.
pub(crate) struct Edit<'a> {
    pub action: Action,
    pub change: PatchKind<'a, [u8]>,
    /// What the file becomes, if the patch says.
    pub mode: Option<Mode>,
}

pub(crate) enum Action {
    Create(Vec<u8>),
    Delete(Vec<u8>),
    /// `diff old.c new.c` gives two names, and the file is the first of these that exists.
    Change([Vec<u8>; 2]),
    Rename {
        from: Vec<u8>,
        to: Vec<u8>,
    },
    Copy {
        from: Vec<u8>,
        to: Vec<u8>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Plain,
    Executable,
    Link,
}

impl PatchFile {
    pub fn new(path: String, bytes: Vec<u8>) -> Self {
        // A checkout on Windows has given each line a return, also those that are no file's lines.
        let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
        let is_converted = lines.all(|line| line.ends_with(b"\r\n") || !line.ends_with(b"\n"));
        let bytes = if is_converted { without_added_returns(bytes) } else { bytes };
        Self { path, sha256: Sha256::of(&bytes), bytes }
    }

    /// The digest of all that a copy has had, once it has had this patch after the `earlier` ones.
    pub fn digest_after(&self, earlier: Option<&Sha256>) -> Sha256 {
        Sha256::of(format!("{} {}", earlier.map_or("", Sha256::as_str), self.sha256))
    }

    pub fn edits(&self) -> Result<Vec<Edit<'_>>> {
        let mut lines = self.bytes.split(|&byte| byte == b'\n');
        let is_from_git = lines.any(|line| line.starts_with(b"diff --git "));
        let options = if is_from_git { ParseOptions::gitdiff() } else { ParseOptions::unidiff() };
        PatchSet::parse_bytes(&self.bytes, options)
            .map(|parsed| Edit::new(parsed.map_err(Error::invalid)?, is_from_git))
            .collect::<Result<_>>()
            .map_err(|error| error.context(format_args!("cannot read the patch {}", self.path)))
    }
}

impl<'a> Edit<'a> {
    fn new(parsed: FilePatch<'a, [u8]>, is_from_git: bool) -> Result<Self> {
        // `diff -N` shows a file that one side lacks as an empty one.
        let only_hunk = match parsed.patch().as_text().map(|text| text.hunks()) {
            Some([hunk]) if !is_from_git => Some(hunk),
            _ => None,
        };
        let is_nothing = |range: diffy::HunkRange| range.start() == 0 && range.is_empty();
        let action = match parsed.operation() {
            FileOperation::Create(name) => Action::Create(without_top(name)?),
            FileOperation::Delete(name) => Action::Delete(without_top(name)?),
            FileOperation::Modify { original, modified } => match only_hunk {
                Some(hunk) if is_nothing(hunk.old_range()) => {
                    Action::Create(without_top(modified)?)
                }
                Some(hunk) if is_nothing(hunk.new_range()) => {
                    Action::Delete(without_top(original)?)
                }
                _ => Action::Change([without_top(modified)?, without_top(original)?]),
            },
            // git writes these without `a/` and `b/`.
            FileOperation::Rename { from, to } => {
                Action::Rename { from: checked(from)?, to: checked(to)? }
            }
            FileOperation::Copy { from, to } => {
                Action::Copy { from: checked(from)?, to: checked(to)? }
            }
        };
        let mode = match parsed.new_mode() {
            None => None,
            Some(FileMode::Regular) => Some(Mode::Plain),
            Some(FileMode::Executable) => Some(Mode::Executable),
            Some(FileMode::Symlink) => Some(Mode::Link),
            Some(FileMode::Gitlink) => return Err(Error::invalid("it adds a submodule")),
        };
        Ok(Self { action, mode, change: parsed.into_patch() })
    }
}

pub(super) fn shown(path: &[u8]) -> String {
    String::from_utf8_lossy(path).replace(char::is_control, "?")
}

fn without_top(name: &[u8]) -> Result<Vec<u8>> {
    let slash = name.iter().position(|&byte| byte == b'/').filter(|&index| index > 0);
    checked(slash.map_or(name, |index| &name[index + 1..]))
}

fn checked(path: &[u8]) -> Result<Vec<u8>> {
    let names: Vec<&[u8]> =
        path.split(|&byte| byte == b'/').filter(|name| !matches!(*name, b"" | b".")).collect();
    let is_refused =
        |name: &&[u8]| *name == b".." || name.eq_ignore_ascii_case(b".git") || name.contains(&0);
    if path.starts_with(b"/") || names.is_empty() || names.iter().any(is_refused) {
        return Err(Error::invalid(format_args!("`{}` is no file of the package", shown(path))));
    }
    let path = names.join(&b'/');
    files::check_names(&path)?;
    Ok(path)
}
