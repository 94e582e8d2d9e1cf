//! Unpacks a tar stream, compressed or not.

use std::cell::Cell;
use std::io::{self, Read};

use larder_core::{Error, IoContext, Result};
use tar::{Entry, EntryType, Header};

use super::compression;
use super::intake::{Decoded, Unpacking, damaged, unreadable};

/// The most that may stand between two entries' contents. The `tar` crate holds long names and
/// extended headers in memory, whatever size they claim.
const HEADER_LIMIT: u64 = 4 << 20;

/// Whether these 512 bytes are a tar header, or the zeros that end an empty archive.
pub(super) fn is_header(block: &[u8]) -> bool {
    block.len() == 512 && {
        let rest = block[..148].iter().chain(&block[156..]);
        let sum = rest.map(|&byte| u32::from(byte)).sum::<u32>();
        sum == 0
            || Header::from_byte_slice(block).cksum().is_ok_and(|stated| stated == sum + 8 * 32)
    }
}

pub(super) fn unpack(stream: impl Read, out: &mut Unpacking) -> Result<()> {
    let (head, stream) = compression::decode(stream).map_err(damaged)?;
    if !is_header(&head) {
        let what =
            if head.is_empty() { "it is empty" } else { "it is not a tar, zip or 7z archive" };
        return Err(Error::invalid(what).hint("for a plain file, declare DOWNLOAD_NO_EXTRACT"));
    }
    let allowance = Cell::new(HEADER_LIMIT);
    let mut archive =
        tar::Archive::new(Rationed { stream: Decoded(stream), allowance: &allowance });
    for entry in archive.entries().map_err(damaged)? {
        let mut entry = entry.map_err(damaged)?;
        out.budget.spend_entry()?;
        out.budget.spend_bytes(entry.size())?;
        out.budget.spend_bytes((HEADER_LIMIT - allowance.get()).saturating_sub(4096))?;
        allowance.set(u64::MAX);
        add(&mut entry, out)?;
        io::copy(&mut entry, &mut io::sink()).doing("unpack an archive")?;
        allowance.set(HEADER_LIMIT);
    }
    // The compressor's checksum comes after the last entry. Other things may trail it, harmlessly.
    match io::copy(&mut archive.into_inner(), &mut io::sink()).map_err(damaged) {
        Err(error) if error.message().contains("checksum") => Err(error),
        _ => Ok(()),
    }
}

fn add(entry: &mut Entry<'_, impl Read>, out: &mut Unpacking) -> Result<()> {
    let path = entry.path_bytes().into_owned();
    let target = entry.link_name_bytes().unwrap_or_default().into_owned();
    let kind = entry.header().entry_type();
    match kind {
        EntryType::Directory => out.tree.directory(&path),
        EntryType::Symlink => out.tree.symlink(&path, &target),
        EntryType::Link => out.tree.hard_link(&path, &target),
        EntryType::Char | EntryType::Block | EntryType::Fifo => {
            out.left_out.truncate(1);
            out.left_out.push(String::from_utf8_lossy(&path).into_owned());
            Ok(())
        }
        // A global header, as in git's archives, or a volume's label.
        _ if matches!(kind.as_byte(), b'g' | b'x' | b'V' | b'L' | b'K') => Ok(()),
        _ if kind.as_byte() == b'D' || path.ends_with(b"/") => out.tree.directory(&path),
        _ if is_pax_sparse(entry) => Err(unreadable("it holds a sparse file in pax format")),
        _ => {
            let executable = entry.header().mode().is_ok_and(|mode| mode & 0o100 != 0);
            let size = entry.size();
            let mut contents = entry.take(size);
            out.tree.file(&path, executable, &mut contents)?;
            if contents.limit() == 0 { Ok(()) } else { Err(unreadable("it is cut short")) }
        }
    }
}

fn is_pax_sparse(entry: &mut Entry<'_, impl Read>) -> bool {
    let records = entry.pax_extensions().into_iter().flatten().flatten();
    records.flatten().any(|record| record.key_bytes().starts_with(b"GNU.sparse."))
}

struct Rationed<'a, R> {
    stream: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.stream.read(buffer)?;
        let left = self.allowance.get().checked_sub(length as u64);
        self.allowance.set(left.ok_or_else(|| unreadable("an entry's header is too long"))?);
        Ok(length)
    }
}
