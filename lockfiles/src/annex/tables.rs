//! The list of the annex's tables, and what is done to all of them alike.

use std::fmt::Display;

use larder_core::Result;
use serde::Deserialize;

use super::absent::Absent;
use super::cached::Cached;
use super::conda::CondaPackage;
use super::facts::{Fact, Facts};
use super::headers::{Request, Response};
use super::lfs_filter::LfsFilter;
use super::overridden::Overridden;
use super::patched::Patched;
use crate::block;
use crate::lock::Lock;
use crate::usage::{Change, Rewrite};

/// Declares the tables. A field's name is also the name of its blocks in the file.
macro_rules! tables {
    ($($table:ident: $fact:ty,)*) => {
        /// A lock whose annex is empty is written as version 1.
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Annex {
            $(pub $table: Facts<$fact>,)*
        }

        /// Reads a whole file, and passes over the keys of version 1.
        #[derive(Deserialize)]
        struct Blocks {
            $(#[serde(default)] $table: Vec<$fact>,)*
        }

        impl Annex {
            pub(crate) const TABLES: &[&str] = &[$(stringify!($table),)*];

            pub fn is_empty(&self) -> bool {
                *self == Self::default()
            }

            /// Takes over the facts of `used`, in place of any with the same keys.
            pub fn absorb(&mut self, used: &Self) {
                $(self.$table.absorb(&used.$table);)*
            }

            /// Like [`Self::absorb`], and also drops what the runs in `scope` no longer use.
            pub fn rewrite(&mut self, used: &Self, scope: &Rewrite) {
                $(self.$table.retain(|fact| fact.is_kept_unused(scope));)*
                self.absorb(used);
            }

            /// The packages and URLs that the facts are about.
            pub fn subjects(&self) -> Vec<&str> {
                let mut subjects = Vec::new();
                $(subjects.extend(self.$table.iter().map(Fact::subject));)*
                subjects
            }

            pub fn retain_subjects(&mut self, is_kept: impl Fn(&str) -> bool) {
                $(self.$table.retain(|fact| is_kept(fact.subject()));)*
            }

            /// Drops the facts that do not go with these entries.
            pub fn fit_to(&mut self, lock: &Lock) {
                $(self.$table.retain(|fact| fact.fits(lock));)*
            }

            pub(crate) fn changes_to(&self, new: &Self) -> Vec<Change> {
                let mut changes = Vec::new();
                $(changes.extend(self.$table.changes_to(&new.$table));)*
                changes
            }

            pub(crate) fn parse(origin: impl Display, source: &str) -> Result<Self> {
                let blocks: Blocks = larder_core::text::parse_toml(&origin, source)?;
                Ok(Self { $($table: checked(&origin, stringify!($table), blocks.$table)?,)* })
            }

            pub(crate) fn render(&self) -> String {
                let mut out = String::new();
                $(for fact in self.$table.iter() {
                    out += &format!("\n[[{}]]\n{}", stringify!($table), block::render(fact));
                })*
                out
            }
        }
    };
}

tables! {
    absent: Absent,
    cached: Cached,
    overridden: Overridden,
    patched: Patched,
    lfs: LfsFilter,
    request: Request,
    response: Response,
    conda: CondaPackage,
}

fn checked<T: Fact>(origin: impl Display, table: &str, blocks: Vec<T>) -> Result<Facts<T>> {
    let mut facts = Facts::default();
    for fact in blocks {
        let broken = format!("a `[[{table}]]` in {origin} is not valid");
        fact.check().map_err(|error| error.context(broken))?;
        facts.insert(fact);
    }
    Ok(facts)
}
