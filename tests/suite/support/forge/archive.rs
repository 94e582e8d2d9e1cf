//! Packs a tree in each archive format that CMake unpacks.

use std::fs;
use std::io::{Cursor, Write};
use std::process::Command;

use liblzma::stream::{LzmaOptions, Stream};
use liblzma::write::XzEncoder;
use zip::write::SimpleFileOptions;

use super::tree::{Node, Tree};

/// The time of every file: the start of 2020.
const TIME: u64 = 1_577_836_800;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Tar,
    TarGz,
    TarBz2,
    TarXz,
    TarLzma,
    TarZst,
    Zip,
    SevenZip,
}

impl Format {
    /// The format that a file name ends in.
    pub fn of(name: &str) -> Self {
        match name.rsplit('.').next() {
            Some("tar") => Self::Tar,
            Some("gz" | "tgz") => Self::TarGz,
            Some("bz2" | "tbz2") => Self::TarBz2,
            Some("xz" | "txz") => Self::TarXz,
            Some("lzma") => Self::TarLzma,
            Some("zst" | "tzst") => Self::TarZst,
            Some("zip") => Self::Zip,
            Some("7z") => Self::SevenZip,
            _ => panic!("{name} does not end in an archive's extension"),
        }
    }

    pub fn pack(self, tree: &Tree) -> Vec<u8> {
        let out = Vec::new();
        let packed = match self {
            Self::Zip => return zip(tree),
            Self::SevenZip => return seven_zip(tree),
            Self::Tar => return tar(tree, out),
            Self::TarGz => {
                tar(tree, flate2::write::GzEncoder::new(out, Default::default())).finish()
            }
            Self::TarBz2 => {
                tar(tree, bzip2::write::BzEncoder::new(out, bzip2::Compression::fast())).finish()
            }
            Self::TarXz => tar(tree, XzEncoder::new(out, 0)).finish(),
            Self::TarLzma => {
                let stream = Stream::new_lzma_encoder(&LzmaOptions::new_preset(0).unwrap());
                tar(tree, XzEncoder::new_stream(out, stream.unwrap())).finish()
            }
            Self::TarZst => tar(tree, zstd::Encoder::new(out, 0).unwrap()).finish(),
        };
        packed.unwrap()
    }
}

fn tar<W: Write>(tree: &Tree, out: W) -> W {
    let mut archive = tar::Builder::new(out);
    for (path, node) in &tree.nodes {
        let (kind, content) = match node {
            Node::Directory => (tar::EntryType::Directory, &[][..]),
            Node::File { content, .. } => (tar::EntryType::Regular, &content[..]),
            Node::Link(_) => (tar::EntryType::Symlink, &[][..]),
        };
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(kind);
        header.set_size(content.len() as u64);
        header.set_mode(node.mode());
        header.set_mtime(TIME);
        header.set_uid(0);
        header.set_gid(0);
        match node {
            Node::Link(target) => archive.append_link(&mut header, path, target).unwrap(),
            _ => archive.append_data(&mut header, path, content).unwrap(),
        }
    }
    archive.into_inner().unwrap()
}

fn zip(tree: &Tree) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, node) in &tree.nodes {
        let options = SimpleFileOptions::default().unix_permissions(node.mode());
        match node {
            Node::Directory => archive.add_directory(path, options).unwrap(),
            Node::Link(target) => archive.add_symlink(path, target, options).unwrap(),
            Node::File { content, .. } => {
                archive.start_file(path, options).unwrap();
                archive.write_all(content).unwrap();
            }
        }
    }
    archive.finish().unwrap().into_inner()
}

fn seven_zip(tree: &Tree) -> Vec<u8> {
    let scratch = tempfile::tempdir().unwrap();
    let (files, archive) = (scratch.path().join("files"), scratch.path().join("out.7z"));
    tree.write(&files);
    let mut cmake = Command::new("cmake");
    cmake.current_dir(files).env("LC_ALL", "C.UTF-8").args(["-E", "tar", "cf"]).arg(&archive);
    cmake.args(["--format=7zip", "--mtime=2020-01-01 UTC", "--"]);
    let status = cmake.args(tree.nodes.keys().filter(|path| !path.contains('/'))).status();
    assert!(status.expect("cmake is installed").success());
    fs::read(archive).unwrap()
}
