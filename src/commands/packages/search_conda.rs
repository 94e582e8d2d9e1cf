//! Finds packages in the conda channels, by their own names and by those that `find_package` uses.

use std::thread;

use larder_conda::{Channels, Release, names};
use larder_core::{Error, Result};

/// Each package's versions may cost a request, and a short text is in thousands of names.
pub const MOST_DETAILED: usize = 20;

pub struct Match {
    pub package: String,
    /// Its `find_package` name, if the table has one.
    pub name: Option<&'static str>,
    /// Oldest first. Only the first [`MOST_DETAILED`] matches have any.
    pub releases: Vec<Release>,
}

/// The table's packages come first, and then the others with the shortest names.
pub fn search(channels: &Channels, text: &str) -> Result<Vec<Match>> {
    let text = text.to_lowercase();
    let has_text = |name: &str| name.to_lowercase().contains(&text);
    let present = channels.search("")?;
    let found = |package: &str, name| Match { package: package.into(), name, releases: Vec::new() };
    let rows = names::all().filter(|row| has_text(row.name) || has_text(row.packages[0]));
    let rows = rows.filter(|row| present.iter().any(|package| package == row.packages[0]));
    let mut matches = Vec::from_iter(rows.map(|row| found(row.packages[0], Some(row.name))));
    let mut others = Vec::from_iter(present.iter().filter(|package| has_text(package)));
    others.retain(|package| matches.iter().all(|known| known.package != **package));
    others.sort_by_key(|package| package.len());
    matches.extend(others.into_iter().map(|package| found(package, None)));

    thread::scope(|scope| {
        let tasks = Vec::from_iter(matches.iter_mut().take(MOST_DETAILED).map(|it| {
            scope.spawn(|| channels.releases(&it.package).map(|releases| it.releases = releases))
        }));
        tasks.into_iter().try_for_each(|task| {
            task.join().map_err(|_| Error::failed("the search of a channel stopped"))?
        })
    })?;
    Ok(matches)
}

impl Match {
    /// What `larder add` takes, the newest version, and where it comes from.
    pub fn row(&self) -> [String; 3] {
        let newest = self.releases.last();
        let channel = newest.map_or("conda", |release| &release.channel);
        [
            self.name.unwrap_or(&self.package).to_owned(),
            newest.map(|release| release.version.clone()).unwrap_or_default(),
            format!("{channel}: larder add --conda {}", self.package),
        ]
    }

    pub fn describe(&self) -> serde_json::Value {
        let newest = self.releases.last();
        serde_json::json!({
            "package": self.package,
            "name": self.name,
            "license": newest.and_then(|release| release.license.as_ref()),
            "versions": Vec::from_iter(self.releases.iter().map(|release| &release.version)),
            "channel": newest.map(|release| &release.channel),
        })
    }
}
