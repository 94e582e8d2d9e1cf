//! One table of the annex.

use std::collections::BTreeMap;
use std::fmt::Debug;

use larder_core::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::lock::Lock;
use crate::usage::{Change, Rewrite};

/// One block of a table. Its fields are written in their order, and `None` is left out.
pub trait Fact: Clone + Debug + Eq + Serialize + DeserializeOwned {
    /// A table holds one fact for each key, and is sorted by it.
    type Key: Clone + Debug + Ord;

    fn key(&self) -> Self::Key;

    /// The package or URL by which `larder update` chooses it.
    fn subject(&self) -> &str;

    /// What a list of changes calls it, and its value in a few words.
    fn describe(&self) -> (String, String);

    /// Rejects what a lock from a stranger must not hold.
    fn check(&self) -> Result<()>;

    /// Whether it still goes with the entries. One that does not is dropped when the lock is written.
    fn fits(&self, lock: &Lock) -> bool;

    /// Whether `larder lock` keeps it although none of its runs used it.
    fn is_kept_unused(&self, scope: &Rewrite) -> bool;

    /// Whether taking it over removes an `older` fact that has another key.
    fn displaces(&self, _older: &Self) -> bool {
        false
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Facts<T: Fact>(BTreeMap<T::Key, T>);

impl<T: Fact> Default for Facts<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Fact> Facts<T> {
    pub fn get(&self, key: &T::Key) -> Option<&T> {
        self.0.get(key)
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.values()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds a fact, in place of any other with its key.
    pub fn insert(&mut self, fact: T) {
        self.0.insert(fact.key(), fact);
    }

    pub fn retain(&mut self, mut is_kept: impl FnMut(&T) -> bool) {
        self.0.retain(|_, fact| is_kept(fact));
    }

    /// Takes over the facts of `other`, in place of those with the same keys and those that they
    /// displace.
    pub fn absorb(&mut self, other: &Self) {
        self.retain(|older| !other.iter().any(|fact| fact.displaces(older)));
        other.iter().for_each(|fact| self.insert(fact.clone()));
    }

    pub(super) fn changes_to(&self, new: &Self) -> Vec<Change> {
        let removed = self.iter().filter(|fact| new.get(&fact.key()).is_none());
        let mut changes: Vec<Change> =
            removed.map(|fact| Change::Removed(fact.describe().0)).collect();
        for fact in new.iter() {
            let (entry, new) = fact.describe();
            match self.get(&fact.key()).map(|old| old.describe().1) {
                None => changes.push(Change::Added(entry)),
                Some(old) if old != new => changes.push(Change::Moved { entry, old, new }),
                Some(_) => {}
            }
        }
        changes
    }
}
