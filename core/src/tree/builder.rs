//! Collects a tree from entries that arrive in any order, under names that cannot be trusted.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use crate::nar::names::{MAX_DEPTH, MAX_TOKEN, is_git_directory, is_name};
use crate::nar::writer::Writer;
use crate::settings::Budget;
use crate::{Error, IoContext, Object, Result, Staged, Store, TreeDigest};

type Directory = BTreeMap<Box<[u8]>, Node>;

#[derive(Clone)]
enum Node {
    Directory(Directory),
    /// `offset` is in the lent file if `is_lent`, and otherwise in the spool.
    File {
        executable: bool,
        is_lent: bool,
        offset: u64,
        size: u64,
    },
    Symlink(Box<[u8]>),
}

/// A tree under construction: names in memory, contents in one nameless temporary file.
///
/// Paths are separated by `/`. Missing parents are implied, and a later entry replaces an earlier
/// one, as in `tar`. Whatever is named `.git` is left out.
pub struct TreeBuilder {
    store: Store,
    root: Directory,
    spool: BufWriter<SpoolWriter>,
    spooled: u64,
    lent: Option<File>,
    budget: Budget,
}

fn refused(path: &[u8], problem: &str) -> Error {
    Error::invalid(format_args!("the entry {:?} {problem}", String::from_utf8_lossy(path)))
}

fn components(path: &[u8]) -> Result<Vec<&[u8]>> {
    let names: Vec<&[u8]> =
        path.split(|&byte| byte == b'/').filter(|name| !matches!(*name, b"" | b".")).collect();
    if path.starts_with(b"/") || !names.iter().all(|name| is_name(name)) {
        Err(refused(path, "would be written outside its directory"))
    } else if names.len() > MAX_DEPTH || path.len() as u64 > MAX_TOKEN {
        Err(refused(&path[..path.len().min(80)], "has too long a path"))
    } else {
        Ok(names)
    }
}

impl TreeBuilder {
    pub fn new(store: &Store) -> Result<Self> {
        Ok(Self {
            store: store.clone(),
            root: Directory::new(),
            spool: BufWriter::with_capacity(
                1 << 17,
                SpoolWriter { file: store.scratch_file()?, store: store.clone() },
            ),
            spooled: 0,
            lent: None,
            budget: store.limits().budget(),
        })
    }

    pub fn directory(&mut self, path: &[u8]) -> Result<()> {
        self.insert(path, Node::Directory(Directory::new()))
    }

    pub fn file(&mut self, path: &[u8], executable: bool, contents: impl Read) -> Result<()> {
        let mut contents = contents.take(self.budget.bytes_left().saturating_add(1));
        let size = io::copy(&mut contents, &mut self.spool)
            .doing(format_args!("unpack {:?}", String::from_utf8_lossy(path)))?;
        let offset = self.spooled;
        self.spooled += size;
        self.insert(path, Node::File { executable, is_lent: false, offset, size })
    }

    /// Names the file for [`Self::lent_file`]. It is read only when the tree is finished.
    pub fn lend(&mut self, file: File) {
        self.lent = Some(file);
    }

    /// Adds a file whose contents are at `offset` in the lent file, and so need no copy meanwhile.
    pub fn lent_file(
        &mut self,
        path: &[u8],
        executable: bool,
        offset: u64,
        size: u64,
    ) -> Result<()> {
        self.insert(path, Node::File { executable, is_lent: true, offset, size })
    }

    pub fn symlink(&mut self, path: &[u8], target: &[u8]) -> Result<()> {
        if target.is_empty() || target.contains(&0) || target.len() as u64 > MAX_TOKEN {
            return Err(refused(path, "is a link without a usable target"));
        }
        self.insert(path, Node::Symlink(target.into()))
    }

    /// Adds a copy of the earlier entry at `target`.
    pub fn hard_link(&mut self, path: &[u8], target: &[u8]) -> Result<()> {
        let unknown = || refused(path, "is a hard link to something that is not in the archive");
        let names = components(target).map_err(|_| unknown())?;
        if names.iter().any(|name| is_git_directory(name)) {
            return Ok(());
        }
        let (last, parents) = names.split_last().ok_or_else(unknown)?;
        let parent =
            parents.iter().try_fold(&self.root, |directory, &name| match directory.get(name) {
                Some(Node::Directory(child)) => Some(child),
                _ => None,
            });
        match parent.and_then(|parent| parent.get(*last)) {
            None | Some(Node::Directory(_)) => Err(unknown()),
            Some(node) => self.insert(path, node.clone()),
        }
    }

    /// CMake's rule for archives: if the top holds one directory and nothing else but `.DS_Store`,
    /// that directory becomes the top.
    pub fn strip_top_directory(&mut self) {
        let mut entries = self.root.iter_mut().filter(|(name, _)| ***name != *b".DS_Store");
        if let (Some((_, Node::Directory(only))), None) = (entries.next(), entries.next()) {
            self.root = std::mem::take(only);
        }
    }

    /// Puts the tree in the store.
    pub fn finish(self) -> Result<TreeDigest> {
        let staged = self.stage()?;
        let digest = TreeDigest::from(staged.digest());
        staged.publish(&Object::Tree(digest.clone()))?;
        Ok(digest)
    }

    /// The tree's digest. The store does not get the tree.
    pub fn into_digest(self) -> Result<TreeDigest> {
        Ok(self.stage()?.digest().into())
    }

    fn stage(self) -> Result<Staged> {
        let mut staged = self.store.stage()?;
        let write = || {
            let mut contents = Contents {
                spool: Cursor::new(self.spool.into_inner()?.file)?,
                lent: self.lent.map(Cursor::new).transpose()?,
            };
            let mut writer = Writer::start(BufWriter::with_capacity(1 << 17, &mut staged))?;
            contents.write_directory(&mut writer, &self.root)?;
            writer.finish()
        };
        write().at("write to the store at", self.store.root())?;
        Ok(staged)
    }

    fn insert(&mut self, path: &[u8], node: Node) -> Result<()> {
        match &node {
            Node::File { size, .. } => self.budget.spend_bytes(*size)?,
            Node::Symlink(target) => self.budget.spend_name(target)?,
            Node::Directory(_) => {}
        }
        let names = components(path)?;
        let mut directory = &mut self.root;
        for (index, &name) in names.iter().enumerate() {
            if is_git_directory(name) {
                return Ok(());
            }
            if !directory.contains_key(name) {
                self.budget.spend_entry()?;
                self.budget.spend_name(name)?;
            }
            if index + 1 == names.len() {
                if !matches!(
                    (directory.get(name), &node),
                    (Some(Node::Directory(_)), Node::Directory(_))
                ) {
                    directory.insert(name.into(), node);
                }
                return Ok(());
            }
            match directory.entry(name.into()).or_insert_with(|| Node::Directory(Directory::new()))
            {
                Node::Directory(child) => directory = child,
                _ => return Err(refused(path, "would be written through a link or a file")),
            }
        }
        match node {
            Node::Directory(_) => Ok(()),
            _ => Err(refused(path, "has no name")),
        }
    }
}

/// The temporary file of contents. Its errors name the store, so that a full disk is not reported
/// as a bad archive.
struct SpoolWriter {
    file: File,
    store: Store,
}

impl Write for SpoolWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|cause| self.store.write_error(cause).into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The files that hold the entries' contents.
struct Contents {
    spool: Cursor,
    lent: Option<Cursor>,
}

/// Reads one of those, mostly in the order in which it was written.
struct Cursor {
    reader: BufReader<File>,
    position: u64,
}

impl Cursor {
    fn new(mut file: File) -> io::Result<Self> {
        file.rewind()?;
        Ok(Self { reader: BufReader::with_capacity(1 << 15, file), position: 0 })
    }
}

impl Contents {
    fn write_directory<W: Write>(
        &mut self,
        writer: &mut Writer<W>,
        directory: &Directory,
    ) -> io::Result<()> {
        writer.directory(directory, |writer, node| match *node {
            Node::Directory(ref child) => self.write_directory(writer, child),
            Node::Symlink(ref target) => writer.symlink(target),
            Node::File { executable, is_lent, offset, size } => {
                let cursor = if is_lent { self.lent.as_mut() } else { Some(&mut self.spool) };
                let cursor = cursor.ok_or_else(|| io::Error::other("no file was lent"))?;
                cursor.reader.seek_relative(offset.wrapping_sub(cursor.position) as i64)?;
                cursor.position = offset + size;
                writer.file(executable, size, &mut cursor.reader)
            }
        })
    }
}
