//! Bytes that are appended once and read back in any order, most of them from a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use larder_os::files::read_at;

/// How much stays in memory. A small repository never reaches the file.
const TAIL: usize = 1 << 20;

pub struct Spool {
    file: File,
    flushed: u64,
    tail: Vec<u8>,
}

/// A range of bytes in a [`Spool`].
#[derive(Clone, Copy)]
pub struct Extent {
    pub offset: u64,
    pub size: u64,
}

pub struct Slice<'a> {
    spool: &'a Spool,
    rest: Extent,
}

impl Spool {
    pub fn new(file: File) -> Self {
        Self { file, flushed: 0, tail: Vec::new() }
    }

    pub fn end(&self) -> u64 {
        self.flushed + self.tail.len() as u64
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.tail.extend_from_slice(bytes);
        if self.tail.len() >= TAIL {
            self.file.seek(SeekFrom::Start(self.flushed))?;
            self.file.write_all(&self.tail)?;
            self.flushed += self.tail.len() as u64;
            self.tail.clear();
        }
        Ok(())
    }

    pub fn slice(&self, extent: Extent) -> Slice<'_> {
        Slice { spool: self, rest: extent }
    }

    pub fn load(&self, extent: Extent) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; extent.size as usize];
        self.slice(extent).read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

impl Read for Slice<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.rest.size.min(buffer.len() as u64) as usize;
        let buffer = &mut buffer[..wanted];
        let length = match self.rest.offset.checked_sub(self.spool.flushed) {
            Some(start) => (&self.spool.tail[start as usize..]).read(buffer)?,
            None => read_at(&self.spool.file, buffer, self.rest.offset)?,
        };
        self.rest.offset += length as u64;
        self.rest.size -= length as u64;
        Ok(length)
    }
}
