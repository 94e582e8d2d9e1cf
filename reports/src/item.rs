//! What a report lists: an entry of the lock, or one of its conda packages.

use std::collections::BTreeSet;

use larder_core::{Address, Commit, PackageName, Pin, Sha256};
use larder_lockfiles::{Annex, CondaEnvironment, CondaPackage, Lock, Package};
use serde::{Serialize, Serializer};

use crate::Entry;

/// How the names start of the toolchain's packages that programs are linked with.
const RUNTIMES: [&str; 7] =
    ["libgcc", "libstdcxx", "libgomp", "libgfortran", "libcxx", "llvm-openmp", "compiler-rt"];

#[derive(Clone, Copy, Debug)]
pub(crate) enum Item<'a> {
    Source(Entry<'a>),
    Conda(&'a CondaPackage),
}

impl<'a> Item<'a> {
    pub fn of_lock(lock: &'a Lock) -> Vec<Self> {
        Entry::all(lock).into_iter().map(Self::Source).collect()
    }

    /// The packages of every solution. Reports put them after the lock's entries, in this order.
    pub fn of_annex(annex: &'a Annex) -> Vec<Self> {
        annex.conda.iter().map(Self::Conda).collect()
    }

    pub fn entry(self) -> Option<Entry<'a>> {
        match self {
            Self::Source(entry) => Some(entry),
            Self::Conda(_) => None,
        }
    }

    pub fn conda(self) -> Option<&'a CondaPackage> {
        match self {
            Self::Source(_) => None,
            Self::Conda(package) => Some(package),
        }
    }

    /// Whether it is a part of the toolchain that only runs during the build.
    pub fn is_build_tool(self) -> bool {
        self.conda().is_some_and(|package| {
            package.environment == CondaEnvironment::Toolchain
                && !RUNTIMES.iter().any(|start| package.name.starts_with(start))
        })
    }

    pub fn name(self) -> String {
        match self {
            Self::Source(entry) => entry.name(),
            Self::Conda(package) => package.name.clone(),
        }
    }

    pub fn kind(self) -> &'static str {
        self.entry().map_or("conda", Entry::kind)
    }

    pub fn version(self) -> Option<String> {
        match self {
            Self::Source(entry) => entry.version(),
            Self::Conda(package) => Some(package.version.clone()),
        }
    }

    pub fn label(self) -> String {
        match self {
            Self::Source(entry) => entry.label(),
            Self::Conda(package) => format!("{} {}", package.name, package.version),
        }
    }

    /// Where it comes from, in words.
    pub fn origin(self) -> String {
        match self {
            Self::Source(entry) => entry.origin(),
            Self::Conda(package) => package.download().url.to_string(),
        }
    }

    pub fn sha256(self) -> Option<&'a Sha256> {
        match self {
            Self::Source(entry) => entry.sha256(),
            Self::Conda(package) => Some(&package.sha256),
        }
    }

    /// A conda package has none, since the lock names only its channel.
    pub fn url(self) -> Option<&'a Address> {
        self.entry()?.url()
    }

    pub fn package(self) -> Option<&'a Package> {
        self.entry()?.package()
    }

    pub fn pin(self) -> Option<&'a Pin> {
        self.entry()?.pin()
    }

    pub fn commit(self) -> Option<Commit> {
        self.entry()?.commit()
    }

    pub fn submodules(self) -> impl Iterator<Item = Self> {
        self.entry().into_iter().flat_map(Entry::submodules).map(Self::Source)
    }
}

/// A conda package has the keys of every entry, and then its own.
#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Described<'a> {
    name: &'a str,
    version: &'a str,
    kind: &'static str,
    url: String,
    r#ref: (),
    commit: (),
    sha256: &'a Sha256,
    tree: (),
    needed_by: (),
    used_in: (),
    build: &'a str,
    channel: &'a str,
    platform: &'a str,
    environment: CondaEnvironment,
    requested_as: &'a BTreeSet<PackageName>,
}

impl Serialize for Item<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let package = match self {
            Self::Source(entry) => return entry.serialize(serializer),
            Self::Conda(package) => package,
        };
        let described = Described {
            name: &package.name,
            version: &package.version,
            kind: self.kind(),
            url: self.origin(),
            r#ref: (),
            commit: (),
            sha256: &package.sha256,
            tree: (),
            needed_by: (),
            used_in: (),
            build: &package.build,
            channel: &package.channel,
            platform: &package.platform,
            environment: package.environment,
            requested_as: &package.requested_as,
        };
        described.serialize(serializer)
    }
}
