//! Reads what the loader reads from an ELF file, and changes it in place. No byte moves, so code and
//! debug information stay as the linker wrote them.

use std::ops::Range;

use object::elf::{self, FileHeader32, FileHeader64};
use object::read::elf::{Dyn, FileHeader, ProgramHeader};
use object::{Endian, Endianness, ReadRef};

/// A program or a shared library that is linked dynamically.
pub(super) struct Elf {
    /// The size of a word and the processor. The loader passes over a library with another.
    pub target: (usize, u16),
    pub needed: Vec<Text>,
    /// The parts of the file that are loaded.
    pub segments: Vec<Range<u64>>,
    /// `DT_RUNPATH` and `DT_RPATH`, in the order in which they count.
    run_paths: Vec<RunPath>,
    /// The entries of the dynamic section, and where it starts.
    entries: Vec<u8>,
    entries_offset: u64,
    is_big_endian: bool,
}

/// One of the dynamic section's strings.
pub(super) struct Text {
    pub value: String,
    offset: u64,
    /// Its length with the unused bytes after it.
    room: usize,
}

struct RunPath {
    text: Text,
    /// Its place in the dynamic section.
    index: usize,
}

/// Bytes to write over those at an offset.
pub(super) struct Edit {
    pub offset: u64,
    pub bytes: Vec<u8>,
}

impl Text {
    /// `None` if the value is too long. Nothing of the old one remains.
    pub fn replace(&self, value: &str) -> Option<Edit> {
        let mut bytes = value.as_bytes().to_vec();
        bytes.resize(self.room, 0);
        (value.len() <= self.room).then_some(Edit { offset: self.offset, bytes })
    }
}

impl Elf {
    /// `None` for any other kind of file, and for a malformed one.
    pub fn parse<'a>(data: impl ReadRef<'a>) -> Option<Self> {
        Self::parse_as::<FileHeader64<Endianness>>(data)
            .or_else(|| Self::parse_as::<FileHeader32<Endianness>>(data))
    }

    fn parse_as<'a, H: FileHeader<Endian = Endianness>>(data: impl ReadRef<'a>) -> Option<Self> {
        let header = H::parse(data).ok()?;
        let endian = header.endian().ok()?;
        let headers = header.program_headers(endian, data).ok()?;
        let (entries_offset, entries) = headers.iter().find_map(|segment| {
            Some((segment.file_range(endian).0, segment.dynamic(endian, data).ok()??))
        })?;
        let entries = &entries[..entries.iter().position(|it| it.tag(endian) == elf::DT_NULL)?];
        let tagged =
            |tag| entries.iter().enumerate().filter(move |(_, entry)| entry.tag(endian) == tag);
        let value = |tag| tagged(tag).next().map(|(_, entry)| entry.val(endian));

        let loaded = headers.iter().filter(|segment| segment.p_type(endian) == elf::PT_LOAD);
        let address = value(elf::DT_STRTAB)?;
        let strings_offset = loaded.clone().find_map(|segment| {
            let (offset, size) = segment.file_range(endian);
            let distance = address.checked_sub(segment.p_vaddr(endian).into())?;
            offset.checked_add(distance).filter(|_| distance < size)
        })?;
        let strings = data.read_bytes_at(strings_offset, value(elf::DT_STRSZ)?).ok()?;
        let text = |entry: &H::Dyn| {
            let rest = strings.get(usize::try_from(entry.val(endian)).ok()?..)?;
            let length = memchr::memchr(0, rest)?;
            let zeros = rest[length..].iter().take_while(|&&byte| byte == 0).count();
            Some(Text {
                value: str::from_utf8(&rest[..length]).ok()?.to_owned(),
                offset: strings_offset + entry.val(endian),
                room: length + zeros - 1,
            })
        };
        let run_paths = tagged(elf::DT_RUNPATH).chain(tagged(elf::DT_RPATH));
        let run_paths = run_paths.map(|(index, entry)| Some(RunPath { text: text(entry)?, index }));
        let segments = loaded.map(|segment| {
            let (offset, size) = segment.file_range(endian);
            Some(offset..offset.checked_add(size)?)
        });
        Some(Self {
            target: (size_of::<H::Dyn>() / 2, header.e_machine(endian).0),
            needed: tagged(elf::DT_NEEDED).map(|(_, entry)| text(entry)).collect::<Option<_>>()?,
            segments: segments.collect::<Option<_>>()?,
            run_paths: run_paths.collect::<Option<_>>()?,
            entries: object::pod::bytes_of_slice(entries).to_vec(),
            entries_offset,
            is_big_endian: endian.is_big_endian(),
        })
    }

    /// The entries of its run path. CMake pads one with empty entries, which are left out.
    pub fn run_path(&self) -> Vec<&str> {
        let text = self.run_paths.first().map_or("", |it| &it.text.value);
        text.split(':').filter(|entry| !entry.is_empty()).collect()
    }

    /// The edits that set the run path, or remove it if it is empty. `None` if it does not fit.
    pub fn set_run_path(&self, path: &str) -> Option<Vec<Edit>> {
        if self.run_paths.is_empty() {
            return path.is_empty().then(Vec::new);
        }
        let edits = self.run_paths.iter().map(|it| it.text.replace(path));
        let mut edits: Vec<Edit> = edits.collect::<Option<_>>()?;
        if path.is_empty() {
            let entries = self.entries.chunks(2 * self.target.0).enumerate();
            let kept =
                entries.filter(|(index, _)| self.run_paths.iter().all(|it| it.index != *index));
            let mut bytes: Vec<u8> = kept.flat_map(|(_, entry)| entry).copied().collect();
            bytes.resize(self.entries.len(), 0);
            edits.push(Edit { offset: self.entries_offset, bytes });
        }
        Some(edits)
    }

    /// The edits that make its run path a `DT_RPATH`, which also serves those of its libraries that
    /// have none of their own.
    pub fn pass_run_path_on(&self) -> Vec<Edit> {
        let word = self.target.0;
        let lowest_byte = if self.is_big_endian { word - 1 } else { 0 };
        let edit = |it: &RunPath| Edit {
            offset: self.entries_offset + (it.index * 2 * word + lowest_byte) as u64,
            bytes: vec![elf::DT_RPATH.0 as u8],
        };
        self.run_paths.iter().map(edit).collect()
    }
}

#[test]
fn a_damaged_file_is_refused_or_edited_only_within_itself() {
    let mut bytes = std::fs::read(std::env::current_exe().unwrap()).unwrap();
    let sound = Elf::parse(&bytes[..]).unwrap();
    assert!(sound.needed.iter().any(|name| name.value.starts_with("libc.")));
    let dynamic = sound.entries_offset as usize;
    let parts = [0..1024, dynamic..dynamic + sound.entries.len()];
    let (mut random, mut refused) = (fastrand::Rng::with_seed(17), 0);
    for round in 0..4000 {
        let at = random.usize(parts[round % 2].clone());
        let old = std::mem::replace(&mut bytes[at], random.u8(..));
        match Elf::parse(&bytes[..]) {
            None => refused += 1,
            Some(file) => {
                let names = file.needed.iter().filter_map(|name| name.replace(""));
                for edit in names.chain(file.set_run_path("").into_iter().flatten()) {
                    assert!(edit.offset as usize + edit.bytes.len() <= bytes.len());
                }
            }
        }
        bytes[at] = old;
    }
    assert!(refused > 0);
}
