//! The graph's nodes and edges, and its JSON form.

use std::collections::{BTreeMap, VecDeque};

use larder_lockfiles::{Annex, CondaPackage, Lock};
use serde::{Serialize, Serializer};

use super::alterations::Alterations;
use crate::Item;

/// The node of the project itself.
pub(crate) const ROOT: usize = 0;

/// Node `n + 1` is the lock's entry `n`, and the conda packages follow. The project reaches every node.
pub struct Graph<'a> {
    entries: Vec<Item<'a>>,
    /// Each node's dependencies, in order.
    children: Vec<Vec<usize>>,
    annex: Option<&'a Annex>,
}

impl<'a> Graph<'a> {
    pub fn new(lock: &'a Lock) -> Self {
        let mut named = BTreeMap::from([(".", vec![ROOT])]);
        for (package, node) in lock.packages.iter().zip(1..) {
            named.entry(package.name.as_str()).or_default().push(node);
        }
        let entries = Item::of_lock(lock);
        let mut children = vec![Vec::new(); entries.len() + 1];
        let mut orphans = Vec::new();
        for (entry, node) in entries.iter().zip(1..) {
            let names = entry.package().into_iter().flat_map(|package| &package.needed_by);
            let names = names.filter(|name| name.as_str() != entry.name());
            let parents: Vec<_> = names.filter_map(|name| named.get(name.as_str())).collect();
            if parents.is_empty() {
                orphans.push(node);
            }
            for &parent in parents.into_iter().flatten() {
                children[parent].push(node);
            }
        }
        // An entry without a parent hangs under the project. The lock names none for a download,
        // and a package's parent may be a local directory, which has no entry.
        let mut graph = Self { entries, children, annex: None };
        graph.children[ROOT].extend(orphans);
        graph.adopt_unreached();
        graph
    }

    /// The same graph, with the overrides, patches and conda packages that the lock's annex records.
    pub fn with_annex(mut self, annex: &'a Annex) -> Self {
        self.entries.retain(|entry| entry.conda().is_none());
        self.children.truncate(self.entries.len() + 1);
        let first = self.len();
        self.children[ROOT].retain(|&node| node < first);
        self.entries.extend(Item::of_annex(annex));
        let key = |package: &'a CondaPackage, name| (package.environment, &package.platform, name);
        let numbered = || annex.conda.iter().zip(first..);
        let nodes = BTreeMap::from_iter(numbered().map(|(it, node)| (key(it, &*it.name), node)));
        for (package, node) in numbered() {
            let needs = package.needs().into_iter();
            self.children
                .push(needs.filter_map(|it| nodes.get(&key(package, it)).copied()).collect());
            if !package.requested_as.is_empty() {
                self.children[ROOT].push(node);
            }
        }
        self.adopt_unreached();
        Self { annex: Some(annex), ..self }
    }

    /// Hangs a node of each part that the project does not reach under the project.
    fn adopt_unreached(&mut self) {
        let mut is_reached = vec![false; self.len()];
        for node in 0..self.len() {
            if node != ROOT && !is_reached[node] {
                self.children[ROOT].push(node);
            }
            let mut waiting = VecDeque::from([node]);
            while let Some(next) = waiting.pop_front() {
                if !std::mem::replace(&mut is_reached[next], true) {
                    waiting.extend(&self.children[next]);
                }
            }
        }
        self.children[ROOT].sort_unstable();
    }

    pub(crate) fn alterations(&self, entry: Item<'a>) -> Alterations<'a> {
        self.annex.map(|annex| Alterations::of(entry, annex)).unwrap_or_default()
    }

    pub(crate) fn len(&self) -> usize {
        self.children.len()
    }

    /// Each entry with its node.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, Item<'a>)> {
        (1..).zip(self.entries.iter().copied())
    }

    pub(crate) fn entry(&self, node: usize) -> Option<Item<'a>> {
        node.checked_sub(1).map(|index| self.entries[index])
    }

    pub(crate) fn children(&self, node: usize) -> &[usize] {
        &self.children[node]
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.len()).flat_map(|from| self.children[from].iter().map(move |&to| (from, to)))
    }

    pub(super) fn parents(&self) -> Vec<Vec<usize>> {
        let mut parents = vec![Vec::new(); self.len()];
        self.edges().for_each(|(from, to)| parents[to].push(from));
        parents
    }

    pub(super) fn label(&self, node: usize) -> String {
        self.entry(node).map_or_else(|| ".".into(), Item::label)
    }
}

impl Serialize for Graph<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Node<'a> {
            id: usize,
            #[serde(flatten)]
            entry: Item<'a>,
            #[serde(flatten)]
            alterations: Alterations<'a>,
            dependencies: &'a [usize],
        }
        #[derive(Serialize)]
        struct Document<'a> {
            dependencies: &'a [usize],
            packages: Vec<Node<'a>>,
        }
        let node = |(id, entry)| Node {
            id,
            entry,
            alterations: self.alterations(entry),
            dependencies: self.children(id),
        };
        let packages = self.entries().map(node).collect();
        Document { dependencies: self.children(ROOT), packages }.serialize(serializer)
    }
}
