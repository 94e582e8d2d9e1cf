//! A conda channel on loopback, with made-up packages or with real ones.

use std::fs;
use std::io::{Cursor, Write};
use std::os::unix::fs::symlink;

use serde_json::{Value, json};
use zip::write::SimpleFileOptions;

use super::forge::{Download, Forge, Format, Node, Tree};
use super::tools::tools_directory;

/// What stands for the prefix in a package's files. It is padded, as real ones are, to leave room
/// in binary files.
pub const PLACEHOLDER: &str = "/opt/build/_h_env_placehold_placehold_placehold_placehold_placehold\
    _placehold_placehold_placehold_placehold_placehold_placehold_placehold_placehold_placehold\
    _placehold_placehold_placehold_placehold_placehold_placehold_placehold_placehold_placehold";

/// This machine, as conda names it.
pub fn conda_platform() -> &'static str {
    if cfg!(target_arch = "aarch64") { "linux-aarch64" } else { "linux-64" }
}

pub struct Channel {
    pub forge: Forge,
    name: String,
}

/// A made-up package. Each file that holds [`PLACEHOLDER`] is marked for relocation.
#[derive(Clone)]
pub struct CondaPackage {
    /// Its record in the index.
    pub record: Value,
    pub tree: Tree,
    extension: &'static str,
}

impl Channel {
    /// An empty channel that is called conda-forge.
    pub fn start() -> Self {
        Self::named("conda-forge")
    }

    pub fn named(name: &str) -> Self {
        let channel = Self { forge: Forge::start(), name: name.to_owned() };
        channel.edit_index("noarch", |_| {});
        channel
    }

    /// The real packages that `scripts/setup conda` has downloaded. It cannot be added to.
    pub fn real() -> Self {
        let directory = tools_directory().join("conda-forge");
        assert!(directory.is_dir(), "{} is missing: run scripts/setup conda", directory.display());
        let channel = Self { forge: Forge::start(), name: "conda-forge".to_owned() };
        symlink(directory, channel.forge.root().join(&channel.name)).unwrap();
        channel
    }

    pub fn url(&self) -> String {
        self.forge.url(&self.name)
    }

    /// Its `[[provider]]` table.
    pub fn provider(&self) -> String {
        format!("[[provider]]\nkind = \"conda\"\nurl = \"{}\"\n", self.url())
    }

    pub fn publish(&self, package: CondaPackage) -> Download {
        self.publish_bytes(&package, package.pack())
    }

    /// Serves any bytes as the package's file.
    pub fn publish_bytes(&self, package: &CondaPackage, bytes: Vec<u8>) -> Download {
        let (subdir, file) = (package.text("subdir"), package.stem() + package.extension);
        let mut record = package.record.clone();
        record["size"] = json!(bytes.len());
        let download = self.forge.file(&format!("{}/{subdir}/{file}", self.name), bytes);
        record["sha256"] = json!(download.sha256);
        let table = if package.extension == ".conda" { "packages.conda" } else { "packages" };
        self.edit_index(subdir, |index| index[table][file] = record);
        download
    }

    /// Changes the `repodata.json` of a platform.
    pub fn edit_index(&self, subdir: &str, edit: impl FnOnce(&mut Value)) {
        let path = format!("{}/{subdir}/repodata.json", self.name);
        let mut index = match fs::read(self.forge.root().join(&path)) {
            Ok(bytes) => serde_json::from_slice(&bytes).unwrap(),
            Err(_) => json!({ "info": { "subdir": subdir }, "packages": {}, "packages.conda": {} }),
        };
        edit(&mut index);
        self.forge.file(&path, index.to_string());
    }
}

impl CondaPackage {
    /// A package for this machine, with no files.
    pub fn new(name: &str, version: &str) -> Self {
        let record = json!({
            "name": name, "version": version, "build": "0", "build_number": 0, "license": "MIT",
            "subdir": conda_platform(), "depends": [], "constrains": [],
        });
        Self { record, tree: Tree::new(), extension: ".conda" }
    }

    /// A package that `find_package(cmake_name)` finds. It sets `<cmake_name>_PREFIX` to its prefix.
    pub fn config(name: &str, cmake_name: &str, version: &str) -> Self {
        let start = format!("lib/cmake/{cmake_name}/{cmake_name}Config");
        let version_file = format!(
            "set(PACKAGE_VERSION {version})\n\
             if(NOT PACKAGE_FIND_VERSION VERSION_GREATER PACKAGE_VERSION)\n\
             set(PACKAGE_VERSION_COMPATIBLE TRUE)\nendif()\n"
        );
        Self::new(name, version)
            .file(
                &format!("{start}.cmake"),
                format!("set({cmake_name}_PREFIX \"{PLACEHOLDER}\")\n"),
            )
            .file(&format!("{start}Version.cmake"), version_file)
    }

    pub fn depends(mut self, spec: &str) -> Self {
        self.record["depends"].as_array_mut().unwrap().push(json!(spec));
        self
    }

    /// Sets a key of its record, such as `build`, `license` or `subdir`.
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.record[key] = value.into();
        self
    }

    pub fn file(self, path: &str, content: impl AsRef<[u8]>) -> Self {
        Self { tree: self.tree.file(path, content), ..self }
    }

    pub fn executable(self, path: &str, content: impl AsRef<[u8]>) -> Self {
        Self { tree: self.tree.executable(path, content), ..self }
    }

    pub fn link(self, path: &str, target: &str) -> Self {
        Self { tree: self.tree.link(path, target), ..self }
    }

    /// In the older format.
    pub fn in_tar_bz2(self) -> Self {
        Self { extension: ".tar.bz2", ..self }
    }

    fn text(&self, key: &str) -> &str {
        self.record[key].as_str().unwrap()
    }

    fn stem(&self) -> String {
        ["name", "version", "build"].map(|key| self.text(key)).join("-")
    }

    fn pack(&self) -> Vec<u8> {
        let is_info = |path: &str| path.split('/').next() == Some("info");
        let listed = self.tree.nodes.iter().filter(|(path, _)| !is_info(path));
        let paths = Vec::from_iter(listed.filter_map(|(path, node)| describe(path, node)));
        let whole = (self.tree.clone())
            .file("info/index.json", self.record.to_string())
            .file("info/paths.json", json!({ "paths": paths, "paths_version": 1 }).to_string());
        if self.extension == ".tar.bz2" {
            return Format::TarBz2.pack(&whole);
        }
        let (info, content) = whole.nodes.into_iter().partition(|(path, _)| is_info(path));
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let stored =
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        for (name, bytes) in [
            ("metadata.json".to_owned(), br#"{"conda_pkg_format_version": 2}"#.to_vec()),
            (format!("pkg-{}.tar.zst", self.stem()), Format::TarZst.pack(&Tree { nodes: content })),
            (format!("info-{}.tar.zst", self.stem()), Format::TarZst.pack(&Tree { nodes: info })),
        ] {
            archive.start_file(name, stored).unwrap();
            archive.write_all(&bytes).unwrap();
        }
        archive.finish().unwrap().into_inner()
    }
}

/// A path's entry in `info/paths.json`.
fn describe(path: &str, node: &Node) -> Option<Value> {
    match node {
        Node::Directory => None,
        Node::Link(_) => Some(json!({ "_path": path, "path_type": "softlink" })),
        Node::File { content, .. } => {
            let mut entry = json!({ "_path": path, "path_type": "hardlink" });
            if String::from_utf8_lossy(content).contains(PLACEHOLDER) {
                entry["prefix_placeholder"] = json!(PLACEHOLDER);
                entry["file_mode"] = json!(if content.contains(&0) { "binary" } else { "text" });
            }
            Some(entry)
        }
    }
}
