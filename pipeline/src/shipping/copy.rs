//! The bytes of a shipped library: those in the store, less all that leads back there.

use std::fs;
use std::path::Path;
use std::process::Command;

use larder_core::{Error, IoContext, Result, files};

use super::elf::{Edit, Elf};
use super::stock::{Library, Stock, file_name};
use super::{machine_paths, run_path};

/// The largest header of an ELF file. It says where the sections are, so stripping changes it.
const HEADER_SIZE: u64 = 64;

pub(super) struct Copier<'a> {
    pub stock: &'a Stock<'a>,
    pub strip: Option<&'a Path>,
}

impl Copier<'_> {
    pub fn bytes(&self, Library { path, elf }: &Library) -> Result<Vec<u8>> {
        let mut bytes = fs::read(path).at("read", path)?;
        let edits = self.run_path_edits(elf).into_iter().chain(name_edits(self.stock, elf));
        for Edit { offset, bytes: new } in edits {
            let old = bytes.get_mut(offset as usize..).and_then(|rest| rest.get_mut(..new.len()));
            old.ok_or_else(|| Error::failed(format_args!("{} is changing", path.display())))?
                .copy_from_slice(&new);
        }
        self.replace_prefix(&mut bytes, path);
        match self.strip {
            Some(program) => strip(program, bytes, elf)
                .map_err(|error| error.context(format_args!("cannot strip {}", path.display()))),
            None => Ok(bytes),
        }
    }

    /// `original` is the store's file that these bytes are from.
    pub fn replace_prefix(&self, bytes: &mut [u8], original: &Path) {
        if let Some(prefix) = self.stock.environment_of(original) {
            machine_paths::replace(bytes, &files::bytes_from_name(prefix));
        }
    }

    /// All copies lie in one directory. Entries for the machine's own libraries are kept.
    fn run_path_edits(&self, elf: &Elf) -> Vec<Edit> {
        let old = elf.run_path().into_iter();
        let kept = old.filter(|entry| entry.starts_with('/') && !self.stock.holds(entry));
        let kept = Vec::from_iter(kept);
        let with_origin = [&[run_path::ORIGIN], &kept[..]].concat().join(":");
        // Without room for that, the library needs the run path of the program that loads it.
        let edits = elf.set_run_path(&with_origin).or_else(|| elf.set_run_path(&kept.join(":")));
        edits.unwrap_or_default()
    }
}

/// The edits that make a file ask for the store's libraries by name, where it has their whole path.
pub(super) fn name_edits(stock: &Stock, elf: &Elf) -> Vec<Edit> {
    let by_path = elf.needed.iter().filter(|name| stock.holds(&name.value));
    by_path.filter_map(|name| name.replace(file_name(&name.value))).collect()
}

/// Some versions of `strip` damage a library that conda's tools have edited. If what is loaded has
/// changed, the library is therefore kept whole.
fn strip(program: &Path, whole: Vec<u8>, elf: &Elf) -> Result<Vec<u8>> {
    let directory = tempfile::tempdir().doing("create a temporary directory")?;
    let path = directory.path().join("library.so");
    fs::write(&path, &whole).at("write", &path)?;
    let output = Command::new(program).arg(&path).output().at("run", program)?;
    if !output.status.success() {
        return Err(Error::failed(String::from_utf8_lossy(&output.stderr).trim()));
    }
    let stripped = fs::read(&path).at("read", &path)?;
    let is_intact = elf.segments.iter().all(|segment| {
        let range = segment.start.max(HEADER_SIZE) as usize..segment.end as usize;
        stripped.get(range.clone()) == whole.get(range)
    });
    if !is_intact {
        tracing::info!("not stripping a library whose loaded parts `strip` would change");
    }
    Ok(if is_intact { stripped } else { whole })
}
