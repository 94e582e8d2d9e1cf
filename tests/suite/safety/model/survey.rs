//! Reads all that a project holds, and finds the user's work in it without larder's help.
//!
//! Each piece of work is a *mark*, a word that occurs nowhere else.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsStr;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use super::scene::USED;
use crate::support::{Project, Run};

const MARK: &str = "MYWORK";

pub fn mark(number: usize) -> String {
    format!("{MARK}{number}")
}

/// Each path below the top of the project or among the store's shared trees, with its contents if it is a file.
#[derive(Default)]
pub struct Survey(BTreeMap<PathBuf, Option<Vec<u8>>>);

/// The marks in the history of each repository that was seen, by the hash of its files.
pub type Histories = HashMap<u64, BTreeSet<String>>;

/// The host of plain Ninja's commands ends a moment after Ninja, and may still change these files.
fn is_of_a_host(name: &OsStr) -> bool {
    let starts = ["join-", "host.log", ".larder-tmp-"];
    starts.iter().any(|start| name.to_string_lossy().starts_with(start))
}

impl Survey {
    pub fn of(app: &Project) -> Self {
        let mut entries = BTreeMap::new();
        let mut pending = vec![PathBuf::new()];
        pending.extend(Some(app.store().join("cache/shared")).filter(|shelf| shelf.exists()));
        while let Some(directory) = pending.pop() {
            for entry in fs::read_dir(app.path(&directory)).unwrap().map(Result::unwrap) {
                if directory.ends_with(".larder") && is_of_a_host(&entry.file_name()) {
                    continue;
                }
                let (path, kind) = (directory.join(entry.file_name()), entry.file_type().unwrap());
                if kind.is_dir() {
                    pending.push(path.clone());
                }
                entries.insert(path, kind.is_file().then(|| fs::read(entry.path()).unwrap()));
            }
        }
        Self(entries)
    }

    pub fn changes_since<'a>(&'a self, earlier: &'a Self) -> BTreeSet<&'a PathBuf> {
        let paths = self.0.keys().chain(earlier.0.keys());
        paths.filter(|path| self.0.get(*path) != earlier.0.get(*path)).collect()
    }

    /// The `NAME.saved-N` that the earlier survey did not have.
    pub fn saved_since<'a>(&'a self, earlier: &'a Self) -> impl Iterator<Item = &'a PathBuf> {
        let is_saved = |path: &Path| {
            path.extension().is_some_and(|end| end.to_string_lossy().starts_with("saved-"))
        };
        self.0.keys().filter(move |path| is_saved(path) && !earlier.0.contains_key(*path))
    }

    /// The marks in files, and in the commits, stashes and branch names that git can still show.
    pub fn marks(&self, app: &Project, histories: &mut Histories) -> BTreeSet<String> {
        let mut marks = BTreeSet::new();
        for (path, content) in &self.0 {
            if path.ends_with(".git") {
                let history = histories.entry(self.hash_below(path));
                marks.extend(history.or_insert_with(|| marks_in_history(app, path)).clone());
            } else if !path.ends_with(USED) && !path.iter().any(|name| name == ".git") {
                marks.extend(marks_in(&String::from_utf8_lossy(
                    content.as_deref().unwrap_or_default(),
                )));
            }
        }
        marks
    }

    fn hash_below(&self, directory: &Path) -> u64 {
        let mut hasher = DefaultHasher::new();
        let entries = self.0.range(directory.to_owned()..);
        for entry in entries.take_while(|(path, _)| path.starts_with(directory)) {
            entry.hash(&mut hasher);
        }
        hasher.finish()
    }
}

/// A repository that a kill left half-made shows nothing, and so has no marks.
fn marks_in_history(app: &Project, repository: &Path) -> BTreeSet<String> {
    let log = ["log", "--all", "--reflog", "--decorate", "--patch", "-m"];
    marks_in(&app.command("git").arg("--git-dir").arg(repository).args(log).run().stdout)
}

pub fn marks_in(text: &str) -> BTreeSet<String> {
    let digits = |rest: &str| String::from_iter(rest.chars().take_while(char::is_ascii_digit));
    text.split(MARK).skip(1).map(|rest| format!("{MARK}{}", digits(rest))).collect()
}
