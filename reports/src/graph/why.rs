//! Why a package is in the graph: the paths to it, and the declarations of it.

use std::fmt;
use std::path::Path;

use larder_core::{Address, Error, ErrorKind, PackageName, Result, Sighting, files, text};
use serde::Serialize;

use super::alterations::Alterations;
use super::nodes::{Graph, ROOT};
use crate::{Item, plain};

/// A graph of diamonds has more paths than could ever be listed.
const MOST_PATHS: usize = 200;

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Why<'a> {
    name: PackageName,
    entries: Vec<Reached<'a>>,
    /// `None` without a build directory.
    declarations: Option<Vec<DeclarationRow>>,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Reached<'a> {
    #[serde(flatten)]
    entry: Item<'a>,
    #[serde(flatten)]
    alterations: Alterations<'a>,
    /// The names on each path, starting with the project.
    paths: Vec<Vec<String>>,
    more_paths: bool,
}

#[derive(Serialize)]
struct DeclarationRow {
    by: PackageName,
    file: String,
    line: Option<usize>,
    won: bool,
    url: Option<Address>,
    r#ref: Option<String>,
    version: Option<String>,
    #[serde(skip)]
    summary: String,
}

impl<'a> Graph<'a> {
    /// `name` is a package's, or the address of a download.
    pub fn why(&self, name: &str, seen: Option<&[Sighting]>, project: &Path) -> Result<Why<'a>> {
        let name = &*Address::redact(name);
        let wanted: PackageName = name.parse()?;
        let is_wanted = |entry: Item| {
            entry.name().eq_ignore_ascii_case(name)
                || entry.conda().is_some_and(|package| package.requested_as.contains(&wanted))
                || entry.url().is_some_and(|url| url.as_str() == name)
        };
        let parents = self.parents();
        let reached = self.entries().filter(|&(_, entry)| is_wanted(entry)).map(|(node, entry)| {
            let mut paths = paths(&parents, node, MOST_PATHS + 1);
            paths.sort_by_key(Vec::len);
            let name = |&node: &usize| self.entry(node).map_or_else(|| ".".into(), Item::name);
            let named = paths.iter().take(MOST_PATHS).map(|path| path.iter().map(name).collect());
            Reached {
                entry,
                alterations: self.alterations(entry),
                paths: named.collect(),
                more_paths: paths.len() > MOST_PATHS,
            }
        });
        let entries: Vec<_> = reached.collect();
        let declarations: Option<Vec<_>> = seen.map(|seen| {
            let is_of_entry = |name: &PackageName| {
                entries.iter().any(|found| found.entry.name() == name.as_str())
            };
            let seen = seen.iter().filter(|seen| seen.name == wanted || is_of_entry(&seen.name));
            seen.map(|seen| DeclarationRow::new(seen, project)).collect()
        });
        if entries.is_empty() && declarations.as_ref().is_none_or(Vec::is_empty) {
            let names: Vec<String> = self.entries().map(|(_, entry)| entry.name()).collect();
            let hint = match text::closest(name, names.iter().map(String::as_str)) {
                Some(likely) => format!("did you mean `{}`?", plain(likely)),
                None => "`larder tree` lists what it has".into(),
            };
            let message = format!("the lock has no package `{}`", plain(name));
            return Err(Error::new(ErrorKind::Missing, message).hint(hint));
        }
        Ok(Why { name: wanted, entries, declarations })
    }
}

/// Up to `most` paths from the project to `target` that visit no node twice.
pub(super) fn paths(parents: &[Vec<usize>], target: usize, most: usize) -> Vec<Vec<usize>> {
    let mut found = Vec::new();
    let mut waiting = vec![vec![target]];
    while let Some(path) = waiting.pop().filter(|_| found.len() < most) {
        let top = path[path.len() - 1];
        if top == ROOT {
            found.push(path.into_iter().rev().collect());
            continue;
        }
        // Without this look ahead, cycles would offer exponentially many dead ends.
        let onward = parents[top].iter().rev().filter(|&&next| leads_up(parents, next, &path));
        waiting.extend(onward.map(|&next| [&path[..], &[next]].concat()));
    }
    found
}

/// Whether the project can be reached from `start` without passing through `taken`.
fn leads_up(parents: &[Vec<usize>], start: usize, taken: &[usize]) -> bool {
    let mut is_seen = vec![false; parents.len()];
    taken.iter().for_each(|&node| is_seen[node] = true);
    let mut waiting = vec![start];
    while let Some(node) = waiting.pop() {
        if node == ROOT {
            return true;
        }
        if !std::mem::replace(&mut is_seen[node], true) {
            waiting.extend(parents[node].iter().rev());
        }
    }
    false
}

impl DeclarationRow {
    fn new(seen: &Sighting, project: &Path) -> Self {
        let source = seen.source.as_ref();
        let by = if seen.by.is_project() { "the project" } else { seen.by.as_str() };
        let asked = source.map_or("a source that larder does not fetch".into(), |s| s.to_string());
        Self {
            by: seen.by.clone(),
            file: files::spell(seen.file.strip_prefix(project).unwrap_or(&seen.file)),
            line: seen.line,
            won: seen.won,
            url: source.and_then(|source| source.url().cloned()),
            r#ref: source.and_then(|source| source.reference().map(str::to_owned)),
            version: source.and_then(|source| Some(source.version()?.to_string())),
            summary: format!("{}: {by} asks for {asked}", seen.place(project)),
        }
    }
}

impl fmt::Display for Why<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.entries.is_empty() {
            writeln!(f, "{} is declared, and is not in the lock", plain(&self.name))?;
        }
        for Reached { entry, alterations, paths, more_paths } in &self.entries {
            writeln!(f, "{} from {}", plain(entry.label()), plain(entry.origin()))?;
            for line in alterations.lines() {
                writeln!(f, "  {}", plain(line))?;
            }
            for path in paths {
                writeln!(f, "  {}", plain(path.join(" → ")))?;
            }
            if *more_paths {
                writeln!(f, "  and more paths than these {MOST_PATHS}")?;
            }
        }
        let declarations = self.declarations.as_deref().unwrap_or_default();
        if !declarations.is_empty() {
            writeln!(f, "\nDeclarations, in the order that CMake saw them:")?;
        }
        declarations.iter().try_for_each(|DeclarationRow { won, summary, .. }| {
            writeln!(f, "  {}  {}", if *won { "won " } else { "lost" }, plain(summary))
        })
    }
}
