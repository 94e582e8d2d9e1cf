//! The files of a copy as larder last knew them, and how the copy differs from that now.
//!
//! Like git's index, it keeps each file's size, times and inode, so that an unchanged file is
//! never read. A file whose facts differ is hashed, so a touched or restored file is no change.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use larder_core::{Sha256, files};
use larder_os::files::Stat;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

use super::checklist::Checklist;
use super::facts::{self, Facts};
use super::scan::{self, Found, Kind, Scan};

/// The XXH3-128 of a file's bytes or a link's target. It finds edits, and need not withstand an
/// attacker: whoever can write to a copy can also write to its manifest.
pub(super) type Fingerprint = u128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Author {
    /// It came from the pin, or from a patch or download command that larder ran.
    Larder,
    /// The dependency wrote it while it was configured or built.
    Package,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Entry {
    kind: Kind,
    fingerprint: Fingerprint,
    /// `None` while the file is so new that a further write could leave these facts as they are.
    facts: Option<Facts>,
    author: Author,
}

/// The entries are encoded last, so that [`Self::decode_checklist`] can stop before them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Manifest {
    /// Whether the dependency has added, changed or removed anything.
    pub is_built_in: bool,
    /// What the last comparison found.
    pub checklist: Checklist,
    entries: HashMap<Vec<u8>, Entry>,
    /// Whether it has changed since it was read.
    #[serde(skip)]
    pub needs_saving: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ChangeKind {
    Modified,
    Added,
    Removed,
    /// Only the executable bit differs.
    Mode,
    /// A compiler or a linker made the file. They run without larder's knowledge under plain `ninja`.
    Compiled,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Change {
    pub path: Vec<u8>,
    pub kind: ChangeKind,
    /// The file's facts now, unless it was removed.
    pub stat: Option<Stat>,
}

impl Change {
    /// Whether the build would use other sources than the locked ones.
    pub fn is_edit(&self) -> bool {
        self.kind != ChangeKind::Compiled && !scan::is_git_state(&self.path)
    }

    pub fn verb(&self) -> &'static str {
        match self.kind {
            ChangeKind::Added => "added",
            ChangeKind::Removed => "removed",
            _ => "changed",
        }
    }

    /// Whether deleting the copy could lose something that a person made.
    pub fn is_work(&self) -> bool {
        matches!(self.kind, ChangeKind::Modified | ChangeKind::Added)
    }
}

impl Manifest {
    /// For a copy that larder has just written. `known` has the files that it hashed on the way.
    pub fn of_new_copy(root: &Path, known: &HashMap<Vec<u8>, Fingerprint>) -> Self {
        let (now, scan) = (facts::now(), scan::scan(root));
        let entries = scan.found.iter().filter_map(|found| {
            let fingerprint =
                known.get(&found.path).copied().or_else(|| fingerprint(root, found))?;
            Some((found.path.clone(), Entry::new(found, fingerprint, Author::Larder, now)))
        });
        let mut manifest = Self { entries: entries.collect(), ..Self::default() };
        manifest.checklist = manifest.checklist_for(&scan, true, now);
        manifest
    }

    /// Decodes all but the entries.
    pub fn decode_checklist(bytes: &[u8]) -> Option<Self> {
        let (is_built_in, checklist) = postcard::from_bytes(bytes).ok()?;
        Some(Self { is_built_in, checklist, ..Self::default() })
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn has(&self, path: &[u8]) -> bool {
        self.entries.contains_key(path)
    }

    /// The file that larder put at a path, unless the dependency has since written another.
    pub fn original(&self, path: &[u8]) -> Option<(Kind, Fingerprint)> {
        let entry = self.entries.get(path).filter(|entry| entry.author == Author::Larder)?;
        Some((entry.kind, entry.fingerprint))
    }

    /// The paths that the dependency wrote.
    pub fn generated(&self) -> impl Iterator<Item = &Vec<u8>> {
        let entries = self.entries.iter();
        entries.filter(|(_, entry)| entry.author == Author::Package).map(|(path, _)| path)
    }

    pub fn links(&self) -> impl Iterator<Item = &Vec<u8>> {
        self.entries.iter().filter(|(_, entry)| entry.kind == Kind::Link).map(|(path, _)| path)
    }

    pub fn fingerprints(&self) -> impl Iterator<Item = Fingerprint> {
        self.entries.values().map(|entry| entry.fingerprint)
    }

    /// The same for two copies that hold the same files and directories.
    pub fn digest(&self) -> Sha256 {
        let files =
            self.entries.iter().map(|(path, it)| (&**path, Some((it.kind, it.fingerprint))));
        let mut all = Vec::from_iter(files.chain(self.checklist.paths().map(|path| (path, None))));
        all.sort_by_key(|(path, _)| *path);
        Sha256::of(postcard::to_allocvec(&all).unwrap_or_default())
    }

    /// Makes the next comparison read every file.
    pub fn forget_facts(&mut self) {
        self.entries.values_mut().for_each(|entry| entry.facts = None);
    }

    /// Spares the next comparison reading a file whose mode larder has just changed.
    pub fn note_new_mode(&mut self, before: &Found, after: &Stat) {
        let is_same = Stat { changed: after.changed, ..before.stat } == *after;
        let entry = self.entries.get_mut(&before.path);
        if let Some(entry) = entry.filter(|it| is_same && it.facts == Some(Facts::of(&before.stat)))
        {
            entry.facts = Facts::if_settled(after, facts::now());
            self.needs_saving = true;
        }
    }

    /// How the copy at `root` differs, sorted by path.
    pub fn compare(&mut self, root: &Path) -> Vec<Change> {
        self.absorb(root, Author::Package, |_| false)
    }

    /// Takes in each change that `is_theirs` ascribes to `author`, and returns the others.
    pub fn absorb(
        &mut self,
        root: &Path,
        author: Author,
        is_theirs: impl Fn(&Change) -> bool,
    ) -> Vec<Change> {
        let (now, scan) = (facts::now(), scan::scan(root));
        let mut changes = self.removed(&scan.found);
        for change in changes.extract_if(.., |change| is_theirs(change)) {
            self.entries.remove(&change.path);
            self.note_absorbed(author);
        }
        for found in &scan.found {
            let Some(kind) = self.examine(root, found, now) else { continue };
            let change = Change { path: found.path.clone(), kind, stat: Some(found.stat) };
            match is_theirs(&change).then(|| fingerprint(root, found)).flatten() {
                Some(fingerprint) => {
                    self.entries.insert(change.path, Entry::new(found, fingerprint, author, now));
                    self.note_absorbed(author);
                }
                None => changes.push(change),
            }
        }
        changes.sort_by(|a, b| a.path.cmp(&b.path));
        let checklist = self.checklist_for(&scan, changes.is_empty(), now);
        self.needs_saving |= checklist != self.checklist;
        self.checklist = checklist;
        changes
    }

    fn checklist_for(&self, scan: &Scan, is_unchanged: bool, now: i64) -> Checklist {
        let is_settled = scan.found.len() == self.entries.len()
            && self.entries.values().all(|entry| entry.facts.is_some());
        Checklist::new(scan, is_unchanged && is_settled, now)
    }

    fn note_absorbed(&mut self, author: Author) {
        self.needs_saving = true;
        self.is_built_in |= author == Author::Package;
    }

    fn removed(&self, present: &[Found]) -> Vec<Change> {
        if present.iter().filter(|found| self.has(&found.path)).count() == self.entries.len() {
            return Vec::new();
        }
        let present: std::collections::HashSet<_> =
            present.iter().map(|found| &found.path).collect();
        let gone = self.entries.iter().filter(|(path, _)| !present.contains(path));
        // `ninja clean` removes what the dependency generated.
        let gone = gone.map(|(path, entry)| {
            let is_generated = entry.author == Author::Package;
            let kind = if is_generated { ChangeKind::Compiled } else { ChangeKind::Removed };
            Change { path: path.clone(), kind, stat: None }
        });
        gone.collect()
    }

    /// How a file differs from its entry. If only its facts do, the entry gets the new ones.
    fn examine(&mut self, root: &Path, found: &Found, now: i64) -> Option<ChangeKind> {
        let Some(entry) = self.entries.get_mut(&found.path) else {
            let is_compiled = is_compiled(root, &found.path);
            return Some(if is_compiled { ChangeKind::Compiled } else { ChangeKind::Added });
        };
        if entry.kind == found.kind && entry.facts == Some(Facts::of(&found.stat)) {
            return None;
        }
        let is_file = |kind| matches!(kind, Kind::File | Kind::Executable);
        let is_same_kind = entry.kind == found.kind || is_file(entry.kind) && is_file(found.kind);
        if !is_same_kind || fingerprint(root, found) != Some(entry.fingerprint) {
            let is_compiled = entry.author == Author::Package && is_compiled(root, &found.path);
            return Some(if is_compiled { ChangeKind::Compiled } else { ChangeKind::Modified });
        }
        if entry.kind != found.kind {
            return Some(ChangeKind::Mode);
        }
        let facts = Facts::if_settled(&found.stat, now);
        self.needs_saving |= facts != entry.facts;
        entry.facts = facts;
        None
    }
}

impl Entry {
    fn new(found: &Found, fingerprint: Fingerprint, author: Author, now: i64) -> Self {
        Self { kind: found.kind, fingerprint, facts: Facts::if_settled(&found.stat, now), author }
    }
}

pub(super) fn fingerprint_of_file(path: &Path) -> io::Result<Fingerprint> {
    let mut hasher = Xxh3Default::new();
    io::copy(&mut io::BufReader::with_capacity(1 << 16, File::open(path)?), &mut hasher)?;
    Ok(hasher.digest128())
}

/// `None` for what cannot be read, which therefore always counts as changed.
fn fingerprint(root: &Path, found: &Found) -> Option<Fingerprint> {
    let path = scan::locate(root, &found.path);
    match found.kind {
        Kind::File | Kind::Executable => fingerprint_of_file(&path).ok(),
        Kind::Link => Some(xxh3_128(&files::bytes_from_name(fs::read_link(path).ok()?))),
        Kind::Other => None,
    }
}

/// How ELF files, archives, Windows' programs and macOS's 64-bit files start.
const COMPILED: [&[u8]; 4] = [b"\x7fELF", b"!<arch>\n", b"MZ\x90\0", b"\xcf\xfa\xed\xfe"];

/// Whether a file is an object file, a library or a program, or lies among CMake's own files.
pub(super) fn is_compiled(root: &Path, path: &[u8]) -> bool {
    if scan::is_git_state(path) {
        return false;
    }
    let file = scan::locate(root, path);
    let start = || {
        let mut start = [0; 8];
        let is_file = file.symlink_metadata().ok()?.is_file();
        is_file.then(|| File::open(&file).ok())??.read_exact(&mut start).ok().map(|()| start)
    };
    scan::names(path).any(|name| name == b"CMakeFiles")
        || start().is_some_and(|start| COMPILED.iter().any(|it| start.starts_with(it)))
}

#[cfg(test)]
mod tests {
    use super::ChangeKind::*;
    use super::*;

    fn copy() -> (tempfile::TempDir, Manifest) {
        let root = tempfile::tempdir().unwrap();
        run(
            root.path(),
            "mkdir -p d .git; echo one > a; echo two > d/b; ln -s a link; : > .git/HEAD",
        );
        let manifest = Manifest::of_new_copy(root.path(), &HashMap::new());
        (root, manifest)
    }

    fn run(root: &Path, line: &str) {
        assert!(larder_os::process::shell(line).current_dir(root).status().unwrap().success());
    }

    #[test]
    fn each_kind_of_change_is_found_however_soon_it_comes() {
        for (line, expected) in [
            ("touch a; mkdir empty; cp d/b x; mv x d/b; : > .git/index", &[][..]),
            ("echo two > a", &[("a", Modified)]),
            ("cp -p a x; echo two > a; touch -r x a; rm x", &[("a", Modified)]),
            ("mv d/b d/c", &[("d/b", Removed), ("d/c", Added)]),
            ("chmod +x a", &[("a", Mode)]),
            ("ln -sfn d link", &[("link", Modified)]),
            ("rm link; printf a > link", &[("link", Modified)]),
            ("mkfifo pipe", &[("pipe", Added)]),
            ("printf '\\177ELF0000' > a.o", &[("a.o", Compiled)]),
            ("echo x > .git/HEAD", &[(".git/HEAD", Modified)]),
        ] {
            let (root, mut manifest) = copy();
            run(root.path(), line);
            let changes = manifest.compare(root.path());
            let changes = changes.iter().map(|it| (str::from_utf8(&it.path).unwrap(), it.kind));
            assert_eq!(Vec::from_iter(changes), expected, "{line}");
        }
    }

    #[test]
    fn the_checklist_holds_only_while_nothing_has_changed() {
        for (line, has_same_names, holds) in [
            ("cat a d/b > /dev/null", true, true),
            (": > .git/index; : > d/x; rm d/x", true, true),
            ("echo two > a", true, false),
            ("echo two > a; touch -d 2001-01-01 a", true, false),
            ("chmod +x d/b", true, false),
            ("ln -sfn d link", true, false),
            ("mv d/b d/c", false, false),
            (": > d/c; touch -d 2001-01-01 d", false, false),
            ("mkdir d/e; : > d/e/f", false, false),
            ("rm -r d", false, false),
            ("mv d .git/d; ln -s .git/d d", false, false),
        ] {
            let (root, mut manifest) = copy();
            run(root.path(), "find . -exec touch -h -d 2001-01-01 {} +");
            assert_eq!(manifest.compare(root.path()), []);
            run(root.path(), line);
            let mut kept = Manifest::decode_checklist(&postcard::to_allocvec(&manifest).unwrap());
            let checklist = &mut kept.as_mut().unwrap().checklist;
            assert_eq!(checklist.has_same_names(root.path()), has_same_names, "{line}");
            assert_eq!(checklist.holds(root.path()), holds, "{line}");
            if !manifest.compare(root.path()).is_empty() {
                assert!(!manifest.checklist.holds(root.path()), "{line}");
            }
        }
    }

    #[test]
    fn an_absorbed_change_is_no_longer_one() {
        let (root, mut manifest) = copy();
        run(root.path(), "echo mine > a; mv d/b d/c");
        let left = manifest.absorb(root.path(), Author::Package, |change| change.path != b"a");
        assert_eq!((left.len(), &left), (1, &manifest.compare(root.path())));
        assert_eq!(Vec::from_iter(manifest.generated()), [b"d/c"]);
    }
}
