//! Unpacks a tar stream.

use std::cell::Cell;
use std::io::{self, BufReader, Read};

use larder_core::settings::Budget;
use larder_core::{IoContext, Result};
use tar::{Entry, EntryType, Header};

use super::members::TrailingData;
use super::sparse;
use super::unpacking::{Decoded, EntryKind, Unpacking, damaged, unreadable};

/// The most bytes between the contents of two entries. The `tar` crate holds long names and
/// extended headers in memory, whatever size they claim.
pub(super) const HEADER_LIMIT: u64 = 4 << 20;

/// Whether these 512 bytes are a tar header, or the zeros that end an empty archive.
pub(super) fn is_header(block: &[u8]) -> bool {
    block.len() == 512 && {
        let rest = block[..148].iter().chain(&block[156..]);
        let sum = rest.map(|&byte| u32::from(byte)).sum::<u32>();
        sum == 0
            || Header::from_byte_slice(block).cksum().is_ok_and(|stated| stated == sum + 8 * 32)
    }
}

/// `is_plain` is whether the stream is the archive's own file, which the tree has been lent.
pub(super) fn unpack(stream: impl Read, is_plain: bool, out: &mut Unpacking) -> Result<()> {
    let allowance = Cell::new(HEADER_LIMIT);
    let mut archive =
        tar::Archive::new(HeaderLimited { stream: Decoded(stream), allowance: &allowance });
    for entry in archive.entries().map_err(damaged)? {
        let mut entry = entry.map_err(damaged)?;
        out.budget.spend_entry()?;
        out.budget.spend_bytes(entry.size())?;
        // Unusually long headers count towards the size, so that many of them are refused too.
        out.budget.spend_bytes((HEADER_LIMIT - allowance.get()).saturating_sub(4096))?;
        allowance.set(u64::MAX);
        add(&mut entry, is_plain, out)?;
        io::copy(&mut entry, &mut io::sink()).doing("unpack an archive")?;
        allowance.set(HEADER_LIMIT);
    }
    let HeaderLimited { stream: Decoded(rest), .. } = archive.into_inner();
    check_rest(rest, &mut out.budget)
}

/// Reads what follows the last entry, since a decompressor finds its checksum only at the end.
fn check_rest(mut rest: impl Read, budget: &mut Budget) -> Result<()> {
    let mut buffer = vec![0; 1 << 16];
    let mut free = HEADER_LIMIT;
    loop {
        match rest.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(length) => {
                // Ordinary padding does not count towards the size of the source.
                budget.spend_bytes((length as u64).saturating_sub(free))?;
                free = free.saturating_sub(length as u64);
            }
            Err(error) if TrailingData::is_cause_of(&error) => return Ok(()),
            Err(error) => return Err(damaged(error)),
        }
    }
}

fn add(entry: &mut Entry<'_, impl Read>, is_plain: bool, out: &mut Unpacking) -> Result<()> {
    let path = entry.path_bytes().into_owned();
    let target = entry.link_name_bytes().unwrap_or_default().into_owned();
    let kind = entry.header().entry_type();
    let executable = entry.header().mode().is_ok_and(|mode| mode & 0o100 != 0);
    match kind {
        EntryType::Directory => out.add(&path, EntryKind::Directory),
        EntryType::Symlink => out.add(&path, EntryKind::Symlink(&target)),
        EntryType::Link => out.add(&path, EntryKind::HardLink(&target)),
        EntryType::Char | EntryType::Block | EntryType::Fifo => out.add(&path, EntryKind::Special),
        // A global header, as in git's archives, or a volume's label.
        _ if matches!(kind.as_byte(), b'g' | b'x' | b'V' | b'L' | b'K') => Ok(()),
        _ if kind.as_byte() == b'D' || path.ends_with(b"/") => out.add(&path, EntryKind::Directory),
        _ => match sparse::describe(entry)? {
            None if is_plain && kind.is_file() => {
                let (size, offset) = (entry.size(), entry.raw_file_position());
                out.add(&path, EntryKind::Stored { executable, size, offset })?;
                let mut contents = BufReader::with_capacity(size.min(1 << 17) as usize, entry);
                let length = io::copy(&mut contents, &mut io::sink()).doing("unpack an archive")?;
                if length == size { Ok(()) } else { Err(unreadable("it is cut short")) }
            }
            None => {
                out.add(&path, EntryKind::File { executable, size: entry.size(), contents: entry })
            }
            Some((path, size)) => {
                out.budget.spend_bytes(size)?;
                let contents = &mut sparse::Filled::new(entry, size)?;
                out.add(&path, EntryKind::File { executable, size, contents })
            }
        },
    }
}

/// Fails once more than `allowance` bytes are read. The allowance is lifted for an entry's contents.
pub(super) struct HeaderLimited<'a, R> {
    pub stream: R,
    pub allowance: &'a Cell<u64>,
}

impl<R: Read> Read for HeaderLimited<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.stream.read(buffer)?;
        let left = self.allowance.get().checked_sub(length as u64);
        self.allowance.set(left.ok_or_else(|| unreadable("an entry's header is too long"))?);
        Ok(length)
    }
}
