//! What an archive's entries turn into, whatever its format.

use std::io::{self, Read};

use larder_core::settings::Budget;
use larder_core::tree::TreeBuilder;
use larder_core::{Error, IoContext, Result, Store};

pub(super) struct Unpacking {
    pub tree: TreeBuilder,
    /// Counts every entry and byte, including those that a later entry replaces.
    pub budget: Budget,
    /// The first device or pipe, which a tree cannot hold.
    pub left_out: Option<String>,
    /// Whether the first path starts with a `.` component. `None` before the first entry.
    pub has_leading_dot: Option<bool>,
    top: Top,
}

/// What lies at the top of the archive. A `.git` counts, though the tree leaves it out.
enum Top {
    Nothing,
    Directory(Vec<u8>),
    Other,
}

pub(super) enum EntryKind<'a> {
    Directory,
    File {
        executable: bool,
        size: u64,
        contents: &'a mut dyn Read,
    },
    /// One whose contents are at `offset` in the archive's own file.
    Stored {
        executable: bool,
        size: u64,
        offset: u64,
    },
    Symlink(&'a [u8]),
    HardLink(&'a [u8]),
    Special,
}

impl Unpacking {
    pub fn new(store: &Store) -> Result<Self> {
        let (tree, budget) = (TreeBuilder::new(store)?, store.limits().budget());
        Ok(Self { tree, budget, left_out: None, has_leading_dot: None, top: Top::Nothing })
    }

    pub fn add(&mut self, path: &[u8], kind: EntryKind<'_>) -> Result<()> {
        self.has_leading_dot.get_or_insert(path == b"." || path.starts_with(b"./"));
        self.note_top(path, matches!(kind, EntryKind::Directory));
        match kind {
            EntryKind::Directory => self.tree.directory(path),
            EntryKind::Symlink(target) => self.tree.symlink(path, target),
            EntryKind::HardLink(target) => self.tree.hard_link(path, target),
            EntryKind::File { executable, size, contents } => {
                let mut contents = contents.take(size);
                self.tree.file(path, executable, &mut contents)?;
                // Reading to the end also makes a decoder check its checksum.
                let is_short = contents.limit() > 0;
                match contents.into_inner().read(&mut [0]).doing("unpack an archive")? {
                    0 if is_short => Err(unreadable("it is cut short")),
                    0 => Ok(()),
                    _ => Err(unreadable("an entry is larger than it says")),
                }
            }
            EntryKind::Stored { executable, size, offset } => {
                self.tree.lent_file(path, executable, offset, size)
            }
            EntryKind::Special => {
                self.left_out.get_or_insert_with(|| String::from_utf8_lossy(path).into_owned());
                Ok(())
            }
        }
    }

    fn note_top(&mut self, path: &[u8], is_directory: bool) {
        let mut names =
            path.split(|&byte| byte == b'/').filter(|name| !matches!(*name, b"" | b"."));
        let Some(first) = names.next().filter(|name| *name != b".DS_Store") else { return };
        match &self.top {
            _ if !is_directory && names.next().is_none() => self.top = Top::Other,
            Top::Nothing => self.top = Top::Directory(first.to_vec()),
            Top::Directory(name) if name == first => {}
            _ => self.top = Top::Other,
        }
    }

    /// Applies CMake's rule for one top directory, and says whether there was one.
    pub fn strip_top_directory(&mut self) -> bool {
        let is_single = matches!(self.top, Top::Directory(_));
        if is_single {
            self.tree.strip_top_directory();
        }
        is_single
    }
}

/// Reads archive data, and reports a failure as a damaged archive and not as an error of the disk.
pub(super) struct Decoded<R>(pub R);

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| damaged(cause).into())
    }
}

pub(super) fn damaged(cause: io::Error) -> Error {
    cause.downcast::<Error>().unwrap_or_else(unreadable)
}

pub(super) fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format_args!("the archive cannot be read: {cause}"))
}
