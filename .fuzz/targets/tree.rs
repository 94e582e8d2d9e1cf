//! Serialised trees, and the entries from which an archive or a checkout builds one.
//!
//! An input is read three ways: as the stream itself, as its tokens separated by `|`, and as lines
//! of the form `KIND PATH OTHER` for the builder.

#![no_main]

use larder_core::tree::TreeBuilder;
use larder_fuzz::{check_stored, context, read_safely};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    match data.split_first() {
        Some((b'T', tokens)) => drop(read_safely(&frame(tokens))),
        Some((b'B', lines)) => build(lines),
        _ => drop(read_safely(data)),
    }
});

fn frame(tokens: &[u8]) -> Vec<u8> {
    let mut stream = Vec::new();
    for token in tokens.split(|&byte| byte == b'|') {
        stream.extend((token.len() as u64).to_le_bytes());
        stream.extend(token);
        stream.resize(stream.len().next_multiple_of(8), 0);
    }
    stream
}

fn build(lines: &[u8]) {
    let mut tree = TreeBuilder::new(&context().store).unwrap();
    for line in lines.split(|&byte| byte == b'\n') {
        let mut words = line.splitn(3, |&byte| byte == b' ');
        let [kind, path, other] = [(); 3].map(|()| words.next().unwrap_or_default());
        let _refusal = match kind {
            b"d" => tree.directory(path),
            b"l" => tree.symlink(path, other),
            b"h" => tree.hard_link(path, other),
            b"s" => {
                tree.strip_top_directory();
                continue;
            }
            _ => tree.file(path, kind == b"x", other),
        };
    }
    check_stored(&tree.finish().unwrap());
}
