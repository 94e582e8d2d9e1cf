//! `[dependencies]`: the `find_package` names that larder answers, and where each comes from.
//!
//! ```toml
//! spdlog = "^1.10"
//! fmt = { git = "https://example.com/fmt.git", version = "^12", options = { FMT_TEST = false } }
//! Boost = { conda = "libboost-devel", version = "^1.86" }
//! ```

use std::collections::BTreeMap;
use std::{fmt, iter};

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::option_value::OptionValue;
use super::package::{PackageOptions, is_inside};
use super::scope::Scope;
use crate::{Address, AddressKind, Error, PackageName, Result};

const ANY_VERSION: &str = "*";

/// One line of `[dependencies]`. Its `options` and `patches` are in the package's [`PackageOptions`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dependency {
    /// A range, as written.
    pub version: String,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    Registry,
    Git(GitOrigin),
    /// One or more packages of a conda channel. The range applies to the first.
    Conda(Vec<String>),
}

/// A repository whose tags are the versions, and what a registry's recipe would say of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GitOrigin {
    pub url: Address,
    /// The directory of its `CMakeLists.txt`, where that is not the top.
    pub subdirectory: Option<String>,
    /// The packages that its build needs, with ranges.
    pub dependencies: BTreeMap<PackageName, String>,
}

/// A line as the file has it: a range, or a table.
pub(super) struct Line(Table);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Table {
    version: Option<String>,
    git: Option<String>,
    subdirectory: Option<String>,
    dependencies: BTreeMap<PackageName, String>,
    conda: Option<Names>,
    options: BTreeMap<String, OptionValue>,
    patches: Vec<String>,
}

/// One name, or a list of them.
struct Names(Vec<String>);

impl Dependency {
    pub fn new(version: String, origin: Origin) -> Self {
        Self { version, origin }
    }

    /// Each conda package that it names, with its range.
    pub fn conda_packages(&self) -> impl Iterator<Item = (&str, &str)> {
        let packages = match &self.origin {
            Origin::Conda(packages) => packages.as_slice(),
            Origin::Registry | Origin::Git(_) => &[],
        };
        let ranges = iter::once(self.version.as_str()).chain(iter::repeat(ANY_VERSION));
        packages.iter().map(String::as_str).zip(ranges)
    }
}

impl Origin {
    /// Fails on a text that is not the name of a conda package.
    pub fn conda(packages: Vec<String>) -> Result<Self> {
        if packages.is_empty() {
            return Err(Error::invalid("`conda` names no package"));
        }
        let is_name = |name: &str| {
            name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
                && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c))
        };
        if let Some(name) = packages.iter().find(|name| !is_name(name)) {
            let shown = Address::redact(name);
            return Err(Error::invalid(format_args!("{shown:?} is not a conda package's name"))
                .hint("give the name alone, without a channel or a version"));
        }
        Ok(Self::Conda(packages.iter().map(|name| name.to_ascii_lowercase()).collect()))
    }
}

impl GitOrigin {
    /// Fails on an address that holds a credential, or that would not work on another machine.
    pub fn new(url: &str, subdirectory: Option<String>) -> Result<Self> {
        let address: Address = url.parse()?;
        if address.as_str() != url {
            return Err(Error::invalid(format_args!(
                "the address of {address} holds a credential"
            ))
            .hint("give it to git's credential helper, or put it under [host] in your settings"));
        }
        if address.kind() != AddressKind::Remote {
            let message = format!("{address} is not the URL of a repository on a server");
            return Err(Error::invalid(message)
                .hint("to use your own checkout, set FETCHCONTENT_SOURCE_DIR_<NAME>"));
        }
        if let Some(path) = subdirectory.as_ref().filter(|path| !is_inside(path)) {
            return Err(Error::invalid(format_args!(
                "the subdirectory {path:?} is not a relative path inside the repository"
            )));
        }
        Ok(Self { url: address, subdirectory, dependencies: BTreeMap::new() })
    }
}

impl Line {
    /// Checks the line, and moves its options and patches to the package's table in `packages`.
    pub fn settle(
        self,
        name: &PackageName,
        scope: Scope,
        packages: &mut BTreeMap<PackageName, PackageOptions>,
    ) -> Result<Dependency> {
        let settle = || {
            let origin = self.0.origin()?;
            let Table { version, options, patches, .. } = self.0;
            let own = PackageOptions { options, patches, ..PackageOptions::default() };
            own.find_problem(scope)?;
            if own.changes_anything() {
                merge(own, packages.entry(name.clone()).or_default(), name)?;
            }
            let is_changed = packages.get(name).is_some_and(PackageOptions::changes_anything);
            if is_changed && matches!(origin, Origin::Conda(_)) {
                return Err(Error::invalid(
                    "a conda package is already built, so it takes no options, patches or other source",
                )
                .hint("to build it from its source, give `git` in place of `conda`"));
            }
            Ok(Dependency::new(version.unwrap_or_else(|| ANY_VERSION.into()), origin))
        };
        settle().map_err(|error| {
            error.context(format_args!("`{name}` under [dependencies] is not valid"))
        })
    }
}

/// The line's patches come first, since `larder patch` adds new ones to the table.
fn merge(line: PackageOptions, table: &mut PackageOptions, name: &PackageName) -> Result<()> {
    let option = line.options.keys().find(|option| table.options.contains_key(*option));
    if let Some(twice) = option.or(line.patches.iter().find(|it| table.patches.contains(it))) {
        return Err(Error::invalid(format_args!("{twice} is also under [package.{name}]"))
            .hint("keep one of the two"));
    }
    table.options.extend(line.options);
    table.patches.splice(0..0, line.patches);
    Ok(())
}

impl Table {
    fn origin(&self) -> Result<Origin> {
        if self.git.is_none() && (self.subdirectory.is_some() || !self.dependencies.is_empty()) {
            return Err(Error::invalid("`subdirectory` and `dependencies` go only with `git`"));
        }
        match (&self.git, &self.conda) {
            (Some(_), Some(_)) => Err(Error::invalid("it has both `git` and `conda`")),
            (Some(url), None) => Ok(Origin::Git(GitOrigin {
                dependencies: self.dependencies.clone(),
                ..GitOrigin::new(url, self.subdirectory.clone())?
            })),
            (None, Some(Names(packages))) => Origin::conda(packages.clone()),
            (None, None) => Ok(Origin::Registry),
        }
    }
}

// An untagged enum would do for these two, but its errors name neither the key nor the line.

impl<'de> Deserialize<'de> for Line {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct RangeOrTable;

        impl<'de> Visitor<'de> for RangeOrTable {
            type Value = Table;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string or a table")
            }

            fn visit_str<E>(self, range: &str) -> Result<Table, E> {
                Ok(Table { version: Some(range.to_owned()), ..Table::default() })
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Table, A::Error> {
                Table::deserialize(MapAccessDeserializer::new(map))
            }
        }

        deserializer.deserialize_any(RangeOrTable).map(Self)
    }
}

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrMore;

        impl<'de> Visitor<'de> for OneOrMore {
            type Value = Vec<String>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string or a list of strings")
            }

            fn visit_str<E>(self, name: &str) -> Result<Vec<String>, E> {
                Ok(vec![name.to_owned()])
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Vec<String>, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list))
            }
        }

        deserializer.deserialize_any(OneOrMore).map(Self)
    }
}
