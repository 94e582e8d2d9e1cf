//! Tar, zip and 7z under each compression, and bundles. The checksums of tar and 7z headers are put
//! right first, or no mutation of one would get past them.

#![no_main]

use std::{fs, io};

use larder_core::ArchiveSource;
use larder_fetchers::archive;
use larder_fuzz::{check_stored, context, directory};
use larder_providers::mirror::{Key, Mirror};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut bytes = data.to_vec();
    mend_tar(&mut bytes);
    mend_7z(&mut bytes);

    let source = ArchiveSource::new("a.tar".parse().unwrap(), None);
    if let Ok(pin) = archive::receive(context(), &"a".parse().unwrap(), &source, &mut &bytes[..]) {
        check_stored(&pin.tree);
    }
    if bytes.starts_with(Key::Version.to_string().as_bytes()) {
        read_bundle(&bytes);
    }
});

fn read_bundle(bytes: &[u8]) {
    let path = directory().join("bundle");
    fs::write(&path, bytes).unwrap();
    let bundle = Mirror::named_by_user(path.to_str().unwrap(), &context().http).unwrap();
    let names = bytes.chunks(512).filter_map(|block| block.split(|&byte| byte == 0).next());
    for key in names.filter_map(|name| str::from_utf8(name).ok()?.parse().ok()) {
        if let Ok(Some(content)) = bundle.get(&key) {
            let size = io::copy(&mut content.into_reader().unwrap(), &mut io::sink()).unwrap();
            assert!(size <= bytes.len() as u64);
        }
    }
}

fn mend_tar(bytes: &mut [u8]) {
    for header in bytes.chunks_exact_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
        header[148..156].fill(b' ');
        let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
}

fn mend_7z(bytes: &mut [u8]) -> Option<()> {
    let crc = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum().to_le_bytes()
    };
    let (start, rest) = bytes.split_at_mut_checked(32).filter(|(at, _)| at.starts_with(b"7z"))?;
    let number = |at: usize| usize::from_le_bytes(*start[at..].first_chunk().unwrap());
    let of_header = crc(rest.get(number(12)..)?.get(..number(20))?);
    start[28..].copy_from_slice(&of_header);
    let of_start = crc(&start[12..]);
    start[8..12].copy_from_slice(&of_start);
    Some(())
}
