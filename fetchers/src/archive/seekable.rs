//! Zip and 7z, whose tables of contents come last, so that they are unpacked from a whole file.

use std::fs::File;
use std::io::{self, BufReader, Read};

use larder_core::{IoContext, Result};
use sevenz_rust2::{ArchiveReader, Password};

use super::compression::MEMORY_LIMIT;
use super::intake::{Decoded, Unpacking, unreadable};

#[derive(Clone, Copy)]
pub(super) enum Format {
    Zip,
    SevenZip,
}

impl Format {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..] => {
                Some(Self::Zip)
            }
            [b'7', b'z', 0xbc, 0xaf, 0x27, 0x1c, ..] => Some(Self::SevenZip),
            _ => None,
        }
    }

    pub fn unpack(self, file: File, out: &mut Unpacking) -> Result<()> {
        let file = BufReader::with_capacity(1 << 15, file);
        match self {
            Self::Zip => unpack_zip(file, out),
            Self::SevenZip => unpack_7z(file, out),
        }
    }
}

fn unpack_zip(file: BufReader<File>, out: &mut Unpacking) -> Result<()> {
    let mut archive = zip::ZipArchive::new(file).map_err(unreadable)?;
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(unreadable)?;
        let mut path = entry.name_raw().to_vec();
        // Some Windows tools separate with backslashes, and CMake's libarchive allows for that.
        if !path.contains(&b'/') {
            path.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
        }
        let mode = if path.ends_with(b"/") { DIRECTORY } else { entry.unix_mode().unwrap_or(0) };
        add(&path, mode, entry.size(), &mut entry, out)?;
    }
    Ok(())
}

fn unpack_7z(file: BufReader<File>, out: &mut Unpacking) -> Result<()> {
    const HAS_UNIX_MODE: u32 = 0x8000;
    let kilobytes = (MEMORY_LIMIT >> 10) as usize;
    let mut archive = ArchiveReader::new_with_memory_limit(file, Password::empty(), kilobytes)
        .map_err(unreadable)?;
    // More threads would each hold a dictionary and a whole block.
    archive.set_thread_count(1);
    let mut outcome = Ok(());
    let walked = archive.for_each_entries(|entry, contents| {
        let mode = match entry.windows_attributes {
            _ if entry.is_directory => DIRECTORY,
            attributes if attributes & HAS_UNIX_MODE != 0 => attributes >> 16,
            _ => 0,
        };
        outcome = add(entry.name.replace('\\', "/").as_bytes(), mode, entry.size, contents, out);
        outcome.as_ref().map(|()| true).map_err(|_| io::Error::other("refused").into())
    });
    outcome.and(walked.map_err(unreadable))
}

const KIND: u32 = 0o170000;
const DIRECTORY: u32 = 0o040000;
const REGULAR: u32 = 0o100000;
const SYMLINK: u32 = 0o120000;

fn add(
    path: &[u8],
    mode: u32,
    size: u64,
    contents: &mut dyn Read,
    out: &mut Unpacking,
) -> Result<()> {
    out.budget.spend_entry()?;
    out.budget.spend_bytes(size)?;
    let contents = Decoded(contents);
    match mode & KIND {
        DIRECTORY => out.tree.directory(path),
        SYMLINK => {
            let mut target = Vec::new();
            contents.take(1 << 16).read_to_end(&mut target).doing("unpack a link")?;
            out.tree.symlink(path, &target)
        }
        // `zip` marks what it read from a pipe as one, and stores the contents all the same.
        kind if kind == REGULAR || kind == 0 || size > 0 => {
            out.tree.file(path, mode & 0o100 != 0, contents)
        }
        _ => {
            out.left_out.push(String::from_utf8_lossy(path).into_owned());
            Ok(())
        }
    }
}
