//! Libraries that are built from source while a conda package brings a copy too, as libcurl brings
//! zlib. A program may then be compiled against one copy and load the other.

use larder_conda::host_platform;
use larder_conda::names::{self, Row};
use larder_core::{Level, PackageName};
use larder_lockfiles::CondaEnvironment::Libraries;

use super::selection::Selection;
use crate::context::Context;

/// Each such library, with its row in the table and the conda package that has the other copy.
pub(super) fn find(selection: &Selection) -> Vec<(&PackageName, Row, &str)> {
    let present = selection.conda.solutions.solution(Libraries, host_platform());
    let double = |name| {
        let row = names::find(PackageName::as_str(name))?;
        // conda-forge puts the shared library of `zlib` in `libzlib`.
        let is_it =
            |it: &str| it == row.packages[0] || it.strip_prefix("lib") == Some(row.packages[0]);
        let package = *present.iter().find(|package| is_it(&package.name))?;
        Some((name, row, package.name.as_str()))
    };
    selection.releases.keys().filter_map(double).collect()
}

pub(super) fn warn(cx: &Context, selection: &Selection) {
    for (name, row, package) in find(selection) {
        let text = format!(
            "`{name}` is built from source, and the conda packages have it too, as `{package}`\n  \
             a program that uses both may be compiled against one copy and load the other\n\n\
             hint: to have one copy, run `larder add --conda {}`",
            row.name
        );
        cx.diagnostics.say(Level::Warning, &text);
    }
}
