//! Works out the lines of `[dependencies]` for conda packages.

use std::collections::BTreeMap;
use std::io::Read;

use larder_conda::names::{self, Row};
use larder_conda::{
    Channels, Freedom, Locked, Request, Wanted, comparable_version, host_platform, read_info,
};
use larder_core::settings::{Extended, Origin};
use larder_core::{
    Access, Error, ErrorKind, IoContext, Level, LogFailure, PackageName, Result, Settings,
};
use larder_fetchers::Context;
use larder_lockfiles::CondaEnvironment::Libraries;
use larder_lockfiles::{CondaPackage, Facts};
use larder_providers::Resolver;
use larder_registry_index::{Range, Version};

use super::channel::ask_briefly;

/// The channels, with the conda packages that the lock has.
pub struct Conda<'a> {
    pub channels: Channels,
    pub locked: &'a Facts<CondaPackage>,
    pub resolver: &'a Resolver,
}

impl Conda<'_> {
    /// The `find_package` name and the packages for `add --conda`, which takes a package's name or
    /// a name of the table.
    pub fn examine(
        &self,
        given: &str,
        name: Option<&str>,
        range: &Range,
    ) -> Result<(String, Origin)> {
        if let Some(row) = names::of_package(given).or_else(|| names::find(given)) {
            return Ok((name.unwrap_or(row.name).to_owned(), row.origin()));
        }
        let origin = Origin::conda(vec![given.to_owned()])?;
        let request = Request::with_range(given.parse()?, given, &range.to_string())?;
        if self.channels.releases(given)?.is_empty() {
            let error = Error::new(ErrorKind::Missing, format_args!("no channel has `{given}`"))
                .field("asked", self.channels.names().join(", "));
            return Err(error.hint(format_args!("try `larder search --conda {given}`")));
        }
        if let Some(name) = name {
            return Ok((name.to_owned(), origin));
        }
        let solution = self.solve(std::slice::from_ref(&request), &Facts::default())?;
        let mut configs = Vec::new();
        for package in solution.iter().filter(|package| package.name == request.package) {
            configs = self.config_names(package)?;
        }
        let lower = |it: &String| it.to_lowercase();
        configs.sort_by_key(|it| (!request.package.contains(&lower(it)), it.len()));
        let doubt = match configs.as_slice() {
            [_] => None,
            [] => Some(format!("`{given}` has no CMake config file, so its name is a guess")),
            all => Some(format!("`{given}` has config files for {}", all.join(", "))),
        };
        if let Some(doubt) = doubt {
            let text = format!("{doubt}\n\nhint: to choose another name, pass --name");
            self.resolver.context().reporter.say(Level::Note, &text);
        }
        Ok((configs.into_iter().next().unwrap_or(request.package), origin))
    }

    /// The version that each name gets, when all conda lines of `listed` are solved together.
    pub fn choose_versions(&self, listed: &Extended) -> Result<BTreeMap<PackageName, String>> {
        let requests = Request::all_in(listed)?;
        let solution = self.solve(&requests, self.locked)?;
        let mut versions = BTreeMap::new();
        for Request { name, package, .. } in requests {
            if let Some(chosen) = solution.iter().find(|it| it.name == package) {
                versions.entry(name).or_insert_with(|| chosen.version.clone());
            }
        }
        Ok(versions)
    }

    /// This machine's solution.
    fn solve(&self, requests: &[Request], kept: &Facts<CondaPackage>) -> Result<Vec<CondaPackage>> {
        let wanted = Wanted { environment: Libraries, requests, toolchain: self.locked };
        let locked = Locked { kept, recorded: kept };
        let solutions = larder_conda::resolve(&self.channels, &wanted, &locked, Freedom::Host)?;
        Ok(solutions.solution(Libraries, host_platform()).into_iter().cloned().collect())
    }

    /// The names that a package's CMake config files answer to. A build will find it in the store.
    fn config_names(&self, package: &CondaPackage) -> Result<Vec<String>> {
        self.resolver.ensure_download(&package.download(), &Access::default())?;
        let store = &self.resolver.context().store;
        let mut list = String::new();
        read_info(store, package, |path, contents| {
            if matches!(path, "files" | "paths.json") {
                let mut limited = contents.take(store.limits().document_size);
                limited.read_to_string(&mut list).doing("read a package's list of files")?;
            }
            Ok(())
        })?;
        let name_of = |path: &str| {
            let (_, file) = path.rsplit_once('/')?;
            let name = file.strip_suffix("Config.cmake").or(file.strip_suffix("-config.cmake"))?;
            (!name.is_empty()).then(|| name.to_owned())
        };
        // One list has a path on each line, and the other has each in quotes.
        let mut found = Vec::from_iter(list.split(['\n', '"']).filter_map(name_of));
        found.sort();
        found.dedup();
        Ok(found)
    }
}

/// The range that `add` writes for a version that a channel gave.
pub fn range_for(version: &str) -> String {
    comparable_version(version).map_or_else(|| Range::any().to_string(), |it| format!("^{it}"))
}

/// Says for which of the starter index's packages a channel has a newer version. It says nothing if
/// no channel answers.
pub fn note_newer(chosen: Vec<(Row, Version)>, cx: &Context, settings: &Settings) {
    if chosen.is_empty() {
        return;
    }
    let compare = move |channels: &Channels| {
        let mut notes = Vec::new();
        for (Row { name, packages, .. }, version) in chosen {
            let is_newer = |text: &str| {
                comparable_version(text).is_some_and(|it| it > version && !it.is_prerelease())
            };
            let releases = channels.releases(packages[0])?;
            notes.extend(releases.iter().rfind(|it| is_newer(&it.version)).map(|newest| {
                format!(
                    "{} has {name} {}; to take that, run `larder add --conda {name}`",
                    newest.channel, newest.version
                )
            }));
        }
        Ok(notes)
    };
    let notes = ask_briefly(cx, settings, compare).or_log("look for newer versions");
    for text in notes.unwrap_or_default() {
        cx.reporter.say(Level::Note, &text);
    }
}
