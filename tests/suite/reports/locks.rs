//! Locks written without CMake, for names and addresses that no test could configure.

use larder_core::{
    ArchivePin, ArchiveSource, Download, GitPin, GitSource, Pin, RefType, Sha256, Sha512, Store,
};
use larder_lockfiles::{Lock, Package, Seen};

use crate::support::{Project, Tree};

/// A name with all that some format reads as code.
pub const ODD: &str = "a\"b'<i>&amp;${x}$(y)`z`\\\n]#;|{@}";
/// [`ODD`] as a line of text shows it.
pub const ODD_SHOWN: &str = "a\"b'<i>&amp;${x}$(y)`z`\\\\n]#;|{@}";
pub const MIT: &str = include_str!("../../../LICENSE-MIT");
pub const APACHE: &str = include_str!("../../../LICENSE-APACHE");
pub const COMMIT: &str = "1a2b3c4d5e1a2b3c4d5e1a2b3c4d5e1a2b3c4d5e";

/// Each source's files are put in the store. The policy keeps larder from any host but loopback.
pub struct Locked {
    project: Project,
    lock: Lock,
}

impl Locked {
    pub fn new() -> Self {
        let project = Project::new().user_settings("[policy]\nallowed-hosts = [\"127.0.0.1\"]");
        Self { project, lock: Lock::default() }
    }

    pub fn archive(self, name: &str, url: &str) -> Self {
        self.archive_of(name, url, &Tree::new())
    }

    pub fn archive_of(self, name: &str, url: &str, files: &Tree) -> Self {
        let pin = ArchivePin {
            source: ArchiveSource::new(url.parse().unwrap(), None),
            sha256: Sha256::of(url),
            sha512: Sha512::of_reader(url.as_bytes()).unwrap(),
            tree: self.store(files),
        };
        self.add(name, Pin::Archive(pin))
    }

    /// A package with these files, at an address of no interest.
    pub fn files(self, name: &str, files: &Tree) -> Self {
        self.archive_of(name, "https://example.com/source.zip", files)
    }

    pub fn git(self, name: &str, url: &str, reference: &str, commit: &str) -> Self {
        let pin = GitPin {
            source: GitSource::new(url.parse().unwrap(), Some(reference.into())),
            ref_type: RefType::Tag,
            commit: commit.parse().unwrap(),
            tree: self.store(&Tree::new()),
            objects: None,
            submodules: Vec::new(),
            lfs: false,
            history: None,
        };
        self.add(name, Pin::Git(pin))
    }

    pub fn download(mut self, url: &str) -> Self {
        let pin = Download { url: url.parse().unwrap(), sha256: Sha256::of(url) };
        self.lock.downloads.insert(pin.url.clone(), Seen { pin, build_time: false });
        self
    }

    /// Changes the package that was added last.
    pub fn with(mut self, change: impl FnOnce(&mut Package)) -> Self {
        change(self.lock.packages.last_mut().unwrap());
        self
    }

    pub fn needed_by(self, names: &[&str]) -> Self {
        self.with(|last| last.needed_by = names.iter().map(|name| name.parse().unwrap()).collect())
    }

    pub fn submodule(self, path: &str, url: &str, commit: &str) -> Self {
        let (path, git, commit) = (path.into(), url.parse().unwrap(), commit.parse().unwrap());
        self.with(|last| match &mut last.pin {
            Pin::Git(pin) => pin.submodules.push(larder_core::Submodule { path, git, commit }),
            _ => panic!("only a repository has submodules"),
        })
    }

    pub fn project(mut self) -> Project {
        self.lock.packages.sort();
        self.project.file("larder.lock", self.lock.render())
    }

    fn add(mut self, name: &str, pin: Pin) -> Self {
        self.lock.packages.push(Package::new(name.parse().unwrap(), pin));
        self.needed_by(&["."])
    }

    fn store(&self, files: &Tree) -> larder_core::TreeDigest {
        let directory = tempfile::tempdir_in(self.project.root()).unwrap();
        files.write(directory.path());
        let store = Store::open(self.project.store(), Default::default()).unwrap();
        store.add_directory(directory.path(), &[]).unwrap()
    }
}

/// The values of `keys` for each package of a JSON report, as lines.
pub fn rows(report: &serde_json::Value, list: &str, keys: &[&str]) -> String {
    let cell = |value: &serde_json::Value| value.as_str().map_or(value.to_string(), str::to_owned);
    let row = |item: &serde_json::Value| {
        let cells =
            keys.iter().map(|key| item.pointer(&format!("/{key}")).map_or("-".into(), cell));
        cells.collect::<Vec<_>>().join(" ") + "\n"
    };
    report[list].as_array().unwrap().iter().map(row).collect()
}
