//! The line of `[dependencies]` with which a registry or a conda channel would answer a call.

use larder_conda::Request;
use larder_conda::names::{self, Row};
use larder_core::settings::{Dependency, Origin};
use larder_core::{Compatibility, PackageName, Result};
use larder_registry_index::{Range, Wanted};

use super::selection::registries;
use super::state::Packages;
use crate::protocol::PackageCall;

pub(super) enum Offer {
    Registry(PackageName, Range),
    /// The table has the name. No channel has been asked yet.
    Conda(PackageName, Row, Wanted),
}

/// A line to write under `[dependencies]`.
#[derive(Clone)]
pub(super) struct Line {
    /// The name, as it is to be spelt.
    pub key: String,
    pub dependency: Dependency,
}

/// Registries come first. `None` also if the name is answered already.
pub(super) fn for_call(packages: &Packages, asked: &PackageCall) -> Result<Option<Offer>> {
    let (registries, selection) = (registries(&packages.cx, &packages.pins)?, packages.selection());
    let bare = asked.name.strip_prefix("lib").filter(|_| asked.is_pkg_config());
    let spellings = [asked.name.as_str()].into_iter().chain(bare);
    let spellings = Vec::from_iter(spellings.filter_map(|it| it.parse::<PackageName>().ok()));
    let is_answered = |name: &PackageName| {
        selection.releases.contains_key(name)
            || selection.wanted.contains_key(name)
            || selection.conda.names.contains(name.as_str())
            || selection.conda.requests.iter().any(|request| request.name == *name)
    };
    let wanted = || Wanted::parse(&asked.version, asked.is_exact);
    for name in &spellings {
        if is_answered(name) {
            return Ok(None);
        }
        if let Some(newest) = registries.releases(name)?.last() {
            let range = wanted()?.range(newest.recipe.compatibility)?;
            return Ok(Some(Offer::Registry(name.clone(), range)));
        }
    }
    let row = spellings.into_iter().find_map(|name| Some((names::find(name.as_str())?, name)));
    let Some((row, name)) = row else { return Ok(None) };
    let wanted = if row.has_own_versions { Wanted::Any } else { wanted()? };
    Ok(Some(Offer::Conda(name, row, wanted)))
}

impl Offer {
    pub fn name(&self) -> &PackageName {
        match self {
            Self::Registry(name, _) | Self::Conda(name, ..) => name,
        }
    }

    /// A package's own rule for versions is not known before it is unpacked. So a call for 3.4 gets
    /// a 3.x if the channel has one, and a later version only if it has none.
    pub fn into_line(self, packages: &Packages) -> Result<Line> {
        let (key, range, origin) = match self {
            Self::Registry(name, range) => (name.to_string(), range, Origin::Registry),
            Self::Conda(name, row, wanted) => {
                let mut range = wanted.range(Compatibility::SameMajorVersion)?;
                let request = Request::with_range(name, row.packages[0], &range.to_string())?;
                let releases = packages.pins.channels()?.releases(row.packages[0])?;
                if !releases.iter().any(|release| request.admits(&release.version)) {
                    range = wanted.range(Compatibility::AnyNewerVersion)?;
                }
                (row.name.to_owned(), range, row.origin())
            }
        };
        Ok(Line { key, dependency: Dependency::new(range.to_string(), origin) })
    }
}
