//! All that a lock file holds.

use std::fmt::Display;

use larder_core::Result;

use crate::annex::{Annex, Fact};
use crate::format;
use crate::lock::{Lock, Package, Seen};
use crate::usage::{Change, Rewrite};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Document {
    pub lock: Lock,
    pub annex: Annex,
}

impl Document {
    /// Parses the text of the file that messages call `origin`.
    pub fn parse(origin: impl Display, source: &str) -> Result<Self> {
        format::parse(origin, source).map(|parsed| Self { lock: parsed.lock, annex: parsed.annex })
    }

    pub fn render(&self) -> String {
        format::render(&self.lock, &self.annex)
    }

    /// The entries, with the file of each conda package as one more download: all that a store, a
    /// mirror or a bundle must hold.
    pub fn lock_with_conda_files(&self) -> Lock {
        let mut lock = self.lock.clone();
        for pin in self.annex.conda.downloads() {
            lock.downloads.insert(pin.url.clone(), Seen { pin, build_time: false });
        }
        lock
    }

    /// Adds what a run used, as [`Lock::add`] does.
    pub fn add(&mut self, used: &Self) {
        self.lock.add(&used.lock);
        self.annex.absorb(&used.annex);
        self.annex.fit_to(&self.lock);
    }

    /// Merges what another run used, as [`Lock::absorb`] does.
    pub fn absorb(&mut self, other: &Self) {
        self.lock.absorb(&other.lock);
        self.annex.absorb(&other.annex);
    }

    /// Replaces what the runs in `scope` use, as [`Lock::rewrite`] does.
    pub fn rewrite(&mut self, used: &Self, scope: &Rewrite) {
        let is_hidden = |package: &&Package| {
            let cached = self.annex.cached.get(&package.name);
            cached.is_some_and(|fact| fact.is_kept_unused(scope))
                && used.lock.named(&package.name).next().is_none()
        };
        let hidden: Vec<_> = self.lock.packages.iter().filter(is_hidden).cloned().collect();
        self.lock.rewrite(&used.lock, scope);
        for package in hidden {
            self.lock.insert(package);
        }
        self.annex.overridden.forget_surveyed(&self.lock, &used.lock, scope);
        self.annex.rewrite(&used.annex, scope);
        self.annex.fit_to(&self.lock);
    }

    pub fn changes_to(&self, new: &Self) -> Vec<Change> {
        let mut changes = self.lock.changes_to(&new.lock);
        changes.extend(self.annex.changes_to(&new.annex));
        changes
    }
}
