//! How a registry package is built, kept in the lock so that a locked build needs no index.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::PackageName;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Recipe {
    /// An SPDX expression.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub license: Option<String>,
    #[serde(skip_serializing_if = "Compatibility::is_default")]
    pub compatibility: Compatibility,
    /// The directory of the source's `CMakeLists.txt`, where that is not the top.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subdirectory: Option<String>,
    /// CMake cache variables.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub options: BTreeMap<String, String>,
    /// Version ranges by package.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub dependencies: BTreeMap<PackageName, String>,
}

/// Which versions answer `find_package(name 1.2)`, in the words of CMake's
/// `write_basic_package_version_file`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Compatibility {
    #[default]
    AnyNewerVersion,
    SameMajorVersion,
    SameMinorVersion,
    ExactVersion,
}

impl Compatibility {
    fn is_default(&self) -> bool {
        *self == Self::default()
    }
}
