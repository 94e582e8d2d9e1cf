//! The messages about `find_package` and pkg-config calls.

use std::path::PathBuf;

use larder_core::Result;
use serde::{Deserialize, Serialize};

use super::fields::Fields;
use super::findings::Findings;
use super::site::Site;

/// Where the hook sends a call to look. `package_ways.cmake` chooses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Way {
    /// FetchContent answers the call.
    Declared,
    /// To a package that larder has built from a registry.
    Registry,
    /// Nowhere: the call finds nothing.
    Declined,
    /// To the machine, whatever the policy says.
    Tool,
    /// To the machine.
    System,
    /// Only to what the project and its build directory hold.
    Confined,
}

/// A `find_package` call that has started, or a pkg-config module that was looked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PackageCall {
    pub site: Site,
    /// As the project spells it.
    pub name: String,
    pub way: Way,
    pub is_required: bool,
    /// The way of the call on whose behalf this one is made, if it is part of another.
    pub outer_way: Option<Way>,
    /// The version or the range that it asks for; empty for any.
    pub version: String,
    pub is_exact: bool,
    /// How many `find_package` calls are under way, counting this one. `None` is for pkg-config.
    pub depth: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct CallResult {
    pub is_found: bool,
    pub version: Option<String>,
    /// A file of the machine's that belongs to the package.
    pub path: Option<PathBuf>,
    /// Whether the machine's copy was found, and may not be used.
    pub is_refused: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum PackageNotice {
    /// A configure has started to watch for calls.
    Start(Site),
    Call(PackageCall),
    Result {
        /// See [`Site::state`].
        state: PathBuf,
        depth: u32,
        /// `None` if the package was not found.
        findings: Option<Findings>,
    },
    /// A pkg-config module is reported once, together with its result.
    Module(PackageCall, CallResult),
    Finish(Site),
}

/// A call needs the registry's packages to be built.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Provide {
    pub site: Site,
    /// As the project spells it. It is empty for pkg-config, which needs all of the packages.
    pub name: String,
    pub is_required: bool,
    pub version: String,
    pub is_exact: bool,
    /// The variables that decide how code is compiled, with their values.
    pub toolchain: Vec<(String, String)>,
    /// The build directory that will use the packages.
    pub build: PathBuf,
    /// Each `FETCHCONTENT_SOURCE_DIR_<NAME>` that is set, with its directory.
    pub checkouts: Vec<(String, String)>,
}

impl Way {
    /// The way that the value of `key` names, unless that is empty or missing.
    fn take(fields: &mut Fields, key: &str) -> Result<Option<Self>> {
        Ok(Some(match fields.text_or_empty(key).as_str() {
            "" => return Ok(None),
            "declared" => Self::Declared,
            "registry" => Self::Registry,
            "declined" => Self::Declined,
            "tool" => Self::Tool,
            "system" => Self::System,
            "confined" => Self::Confined,
            _ => return Err(fields.malformed(&format!("has an unknown way in `{key}`"))),
        }))
    }
}

impl PackageCall {
    pub(super) fn take(fields: &mut Fields) -> Result<Self> {
        Ok(Self {
            outer_way: Way::take(fields, "context")?,
            version: fields.text("version")?,
            is_exact: fields.flag("exact")?,
            depth: Some(fields.number("depth")?),
            ..Self::take_module(fields)?
        })
    }

    pub(super) fn take_module(fields: &mut Fields) -> Result<Self> {
        Ok(Self {
            site: Site::take(fields)?,
            name: fields.text("name")?,
            way: Way::take(fields, "way")?.ok_or_else(|| fields.malformed("lacks `way`"))?,
            is_required: fields.flag("required")?,
            outer_way: None,
            version: String::new(),
            is_exact: false,
            depth: None,
        })
    }

    pub fn is_pkg_config(&self) -> bool {
        self.depth.is_none()
    }
}

impl CallResult {
    /// A pkg-config module that does not exist is reported with none of these keys.
    pub(super) fn take(fields: &mut Fields) -> Self {
        let mut given = |key| Some(fields.text_or_empty(key)).filter(|text| !text.is_empty());
        let (version, path) = (given("version"), given("path").map(PathBuf::from));
        let (is_found, is_refused) = (fields.flag_or_off("found"), fields.flag_or_off("refused"));
        Self { is_found, version, path, is_refused }
    }
}

impl Provide {
    pub(super) fn take(fields: &mut Fields) -> Result<Self> {
        Ok(Self {
            site: Site::take(fields)?,
            name: fields.text_or_empty("name"),
            is_required: fields.flag_or_off("required"),
            version: fields.text_or_empty("version"),
            is_exact: fields.flag_or_off("exact"),
            toolchain: fields.pairs("toolchain")?,
            build: fields.path("build")?,
            checkouts: fields.pairs_or_none("checkouts")?,
        })
    }
}
