//! `[package.NAME]`: settings for one package, at any depth and however it is declared.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::option_value::OptionValue;
use super::scope::Scope;
use crate::{Address, AddressKind, Error, PackageName, Result, Sha256};

/// The table of one package. A new key is a new field here.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct PackageOptions {
    /// Give the copy's `.git` the commit's ancestors and their tags.
    pub history: bool,
    /// `Some(false)` leaves Git LFS files as their pointers.
    pub lfs: Option<bool>,
    pub copy: Option<CopyMode>,
    /// The repository to use in place of the declared source.
    pub git: Option<String>,
    /// The tag, branch or commit to use in place of the declared one.
    #[serde(rename = "ref")]
    pub reference: Option<String>,
    /// The archive to use in place of the declared source.
    pub url: Option<String>,
    pub sha256: Option<Sha256>,
    /// Patch files, by their paths from the project's directory, in the order that they apply.
    pub patches: Vec<String>,
    /// CMake variables for this package alone.
    pub options: BTreeMap<String, OptionValue>,
}

/// How a build directory gets a package's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(variant_identifier, rename_all = "lowercase", expecting = "`private` or `shared`")]
#[non_exhaustive]
pub enum CopyMode {
    /// It has a copy of its own.
    Private,
    /// It has a link to a read-only tree in the store.
    Shared,
}

/// The part of [`PackageOptions`] that [`super::Settings`] holds.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PackageSettings {
    /// Give the copy's `.git` the commit's ancestors and their tags.
    pub history: bool,
}

impl PackageOptions {
    pub fn overrides_source(&self) -> bool {
        self.git.is_some() || self.reference.is_some() || self.url.is_some()
    }

    /// Whether the table changes which files the package has.
    pub fn changes_files(&self) -> bool {
        self.overrides_source() || !self.patches.is_empty()
    }

    pub fn changes_anything(&self) -> bool {
        self.changes_files() || !self.options.is_empty()
    }

    pub(super) fn basic(&self) -> PackageSettings {
        PackageSettings { history: self.history }
    }

    /// Checks what the types cannot.
    pub(super) fn check(&self, name: &PackageName, scope: Scope) -> Result<()> {
        self.find_problem(scope)
            .map_err(|error| error.context(format_args!("[package.{name}] is not valid")))
    }

    pub(super) fn find_problem(&self, scope: Scope) -> Result<()> {
        if scope != Scope::Project && self.changes_anything() {
            return Err(Error::invalid("only a project's larder.toml can change a dependency")
                .hint("to use your own checkout, set FETCHCONTENT_SOURCE_DIR_<NAME>"));
        }
        if self.url.is_some() && (self.git.is_some() || self.reference.is_some()) {
            return Err(Error::invalid("`url` goes with neither `git` nor `ref`"));
        }
        if self.sha256.is_some() && self.url.is_none() {
            return Err(Error::invalid("`sha256` needs a `url`"));
        }
        let is_ref = |text: &str| {
            !text.is_empty() && !text.starts_with('-') && !text.contains(char::is_whitespace)
        };
        if let Some(reference) = self.reference.as_ref().filter(|text| !is_ref(text)) {
            return Err(Error::invalid(format_args!("{reference:?} is no tag, branch or commit")));
        }
        for text in self.git.iter().chain(&self.url) {
            let is_portable = match text.parse::<Address>()?.kind() {
                AddressKind::Remote => true,
                AddressKind::InProject => is_inside(text),
                AddressKind::Local | AddressKind::BesideRemote => false,
            };
            if !is_portable {
                let problem = format!("{text} is neither a URL nor a path inside the project");
                return Err(Error::invalid(problem)
                    .hint("to use your own checkout, set FETCHCONTENT_SOURCE_DIR_<NAME>"));
            }
        }
        let is_variable = |name: &str| {
            name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
                && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.+-/".contains(c))
        };
        if let Some(name) = self.options.keys().find(|name| !is_variable(name)) {
            return Err(Error::invalid(format_args!(
                "{name:?} is not the name of a CMake variable"
            )));
        }
        match self.patches.iter().find(|path| !is_inside(path)) {
            Some(path) => Err(Error::invalid(format_args!(
                "the patch {path:?} is not a relative path inside the project"
            ))),
            None => Ok(()),
        }
    }
}

pub(super) fn is_inside(path: &str) -> bool {
    !path.contains(char::is_control) && path.split('/').all(|name| !matches!(name, "" | ".."))
}
