//! `[[conda]]`: one package of a conda solution. The blocks with the same environment and platform
//! are one solution, which is only ever replaced as a whole.

use std::collections::BTreeSet;
use std::fmt;

use larder_core::settings::is_conda_word;
use larder_core::{Download, Error, PackageName, Result, Sha256};
use serde::{Deserialize, Serialize};

use super::facts::{Fact, Facts};
use crate::lock::Lock;
use crate::usage::Rewrite;

/// What a solution is for. Each is installed in a prefix of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CondaEnvironment {
    /// What `[dependencies]` takes from a channel.
    Libraries,
    Toolchain,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct CondaPackage {
    pub name: String,
    pub environment: CondaEnvironment,
    /// The platform of the solution, such as `linux-64`, also for a package that suits all.
    pub platform: String,
    pub version: String,
    pub build: String,
    pub channel: String,
    /// Its path in the channel: `linux-64/zlib-1.3.1-h0_0.conda`.
    pub file: String,
    pub sha256: Sha256,
    /// As the channel gives it, which need not be an SPDX expression.
    pub license: Option<String>,
    /// The names in `larder.toml` that it answers. It is empty for what only other packages need.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub requested_as: BTreeSet<PackageName>,
    /// Match specs of the packages that it needs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub depends: Vec<String>,
    /// Match specs that other packages must meet if they are in the solution.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub constrains: Vec<String>,
}

impl CondaPackage {
    /// Its file, at an address that names the channel and no host.
    ///
    /// # Panics
    /// If `channel` or `file` is one that [`Fact::check`] refuses.
    pub fn download(&self) -> Download {
        let url = format!("conda://{}/{}", self.channel, self.file).parse();
        Download { url: url.expect("a checked name is an address"), sha256: self.sha256.clone() }
    }

    /// The names of the packages that it needs, without virtual ones such as `__glibc`.
    pub fn needs(&self) -> BTreeSet<&str> {
        let names = self.depends.iter().filter_map(|spec| {
            let unqualified = spec.rsplit_once("::").map_or(spec.as_str(), |(_, rest)| rest);
            unqualified.split([' ', '<', '>', '=', '!', '~', '[']).next()
        });
        names.filter(|name| !name.starts_with("__")).collect()
    }

    fn is_with(&self, other: &Self) -> bool {
        self.environment == other.environment && self.platform == other.platform
    }
}

impl Facts<CondaPackage> {
    /// The packages of one solution, by name.
    pub fn solution(&self, environment: CondaEnvironment, platform: &str) -> Vec<&CondaPackage> {
        self.iter().filter(|it| it.environment == environment && it.platform == platform).collect()
    }

    pub fn platforms(&self) -> BTreeSet<String> {
        self.iter().map(|package| package.platform.clone()).collect()
    }

    /// The files of all solutions, each once.
    pub fn downloads(&self) -> Vec<Download> {
        Vec::from_iter(BTreeSet::from_iter(self.iter().map(CondaPackage::download)))
    }

    /// Forgets these names of `[dependencies]`, and drops all that only they needed.
    pub fn drop_requests(&mut self, names: &[PackageName]) {
        let mut all: Vec<CondaPackage> = std::mem::take(self).iter().cloned().collect();
        for package in all.iter_mut().filter(|it| it.environment == CondaEnvironment::Libraries) {
            package.requested_as.retain(|name| !names.contains(name));
        }
        let mut pending = Vec::from_iter(all.extract_if(.., |it| !it.requested_as.is_empty()));
        while let Some(package) = pending.pop() {
            let needs = package.needs();
            pending
                .extend(all.extract_if(.., |it| it.is_with(&package) && needs.contains(&*it.name)));
            self.insert(package);
        }
    }
}

impl Fact for CondaPackage {
    type Key = (CondaEnvironment, String, String);

    fn key(&self) -> Self::Key {
        (self.environment, self.platform.clone(), self.name.clone())
    }

    fn subject(&self) -> &str {
        &self.name
    }

    fn describe(&self) -> (String, String) {
        let place = match self.environment {
            CondaEnvironment::Libraries => "conda",
            CondaEnvironment::Toolchain => "toolchain",
        };
        let entry = format!("{} ({place}, {})", self.name, self.platform);
        (entry, format!("{} (sha256 {})", self.version, self.sha256.short()))
    }

    fn check(&self) -> Result<()> {
        let (directory, file) = self.file.split_once('/').unwrap_or(("", &self.file));
        let words = [&self.name, &self.platform, &self.version, &self.build, &self.channel];
        if let Some(word) = words.into_iter().find(|word| !is_conda_word(word)) {
            return Err(Error::invalid(format_args!("{word:?} is not a name or a version")));
        }
        let is_archive =
            is_conda_word(file) && [".conda", ".tar.bz2"].iter().any(|it| file.ends_with(it));
        if !is_archive || directory != self.platform && directory != "noarch" {
            let Self { file, platform, .. } = self;
            return Err(Error::invalid(format_args!(
                "{file:?} is not a package's file for {platform}"
            )));
        }
        Ok(())
    }

    fn fits(&self, _: &Lock) -> bool {
        true
    }

    /// Each run has the solutions for all platforms.
    fn is_kept_unused(&self, _: &Rewrite) -> bool {
        false
    }

    fn displaces(&self, older: &Self) -> bool {
        self.is_with(older)
    }
}

impl fmt::Display for CondaEnvironment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Libraries => "libraries",
            Self::Toolchain => "toolchain",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Document;

    fn package(name: &str, platform: &str, depends: &[&str], is_root: bool) -> CondaPackage {
        CondaPackage {
            name: name.into(),
            environment: CondaEnvironment::Libraries,
            platform: platform.into(),
            version: "1.0".into(),
            build: "0".into(),
            channel: "conda-forge".into(),
            file: format!("noarch/{name}-1.0-0.conda"),
            sha256: Sha256::of(name),
            license: None,
            requested_as: is_root.then(|| name.parse().unwrap()).into_iter().collect(),
            depends: depends.iter().map(|&spec| spec.into()).collect(),
            constrains: Vec::new(),
        }
    }

    fn document(packages: impl IntoIterator<Item = CondaPackage>) -> Document {
        let mut document = Document::default();
        packages.into_iter().for_each(|package| document.annex.conda.insert(package));
        document
    }

    #[test]
    fn a_solution_is_replaced_whole_and_leaves_other_platforms_alone() {
        let (old, other) =
            (package("old", "linux-64", &[], true), package("old", "osx-64", &[], true));
        let new = package("new", "linux-64", &["__glibc >=2.17"], true);
        let mut locked = document([old, other.clone()]);
        locked.add(&document([new.clone()]));
        assert_eq!(locked, document([new, other]));
        assert_eq!(Document::parse("lock", &locked.render()).unwrap(), locked);
    }

    #[test]
    fn dropping_a_request_keeps_what_others_need() {
        let kept = [
            package("app", "linux-64", &["shared>=1", "__unix"], true),
            package("shared", "linux-64", &["app"], false),
        ];
        let gone = [
            package("tool", "linux-64", &["shared", "own 1.*"], true),
            package("own", "linux-64", &[], false),
        ];
        let mut locked = document(kept.clone().into_iter().chain(gone));
        locked.annex.conda.drop_requests(&["tool".parse().unwrap()]);
        assert_eq!(locked, document(kept));
    }

    #[test]
    fn a_file_outside_its_channel_is_refused() {
        for file in ["../x.conda", "noarch/../x.conda", "osx-64/x.conda", "noarch/x.zip", "x.conda"]
        {
            let package = CondaPackage { file: file.into(), ..package("x", "linux-64", &[], true) };
            assert!(Document::parse("lock", &document([package]).render()).is_err(), "{file}");
        }
    }
}
