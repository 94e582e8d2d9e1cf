//! What a package installed, as one file: a [tree](larder_core::tree) compressed with Zstandard.

use std::fs::{self, File};
use std::path::Path;

use larder_core::{IoContext, Result, Staged, Store, tree};

/// Python writes these beside whatever it runs.
const LEFT_OUT: [&str; 1] = ["__pycache__"];

pub(super) fn pack(store: &Store, prefix: &Path) -> Result<Staged> {
    let mut encoder = zstd::Encoder::new(store.stage()?, 0).doing("compress a package")?;
    tree::write_directory(prefix, &LEFT_OUT, &mut encoder)?;
    encoder.finish().doing("compress a package")
}

/// Creates `prefix`. After an error it holds leftovers.
pub(super) fn unpack(store: &Store, archive: &Path, prefix: &Path) -> Result<()> {
    let stream = File::open(archive).and_then(zstd::Decoder::new).at("read", archive)?;
    fs::create_dir(prefix).at("create", prefix)?;
    tree::unpack(stream, store.limits(), prefix)
}
