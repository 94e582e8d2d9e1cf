//! The lists by which the hook chooses each call's way, as global properties.

use std::sync::Arc;

use larder_core::settings::Permission;
use larder_core::{PackageName, Result, files};

use super::selection::{self, Selection};
use super::{binaries, toolchain};
use crate::cmake::text;
use crate::session::{Purpose, Session, hold};

const FILE: &str = "packages.cmake";

/// Packages that are programs or parts of the toolchain, though their modules may also find headers
/// or libraries. One whose module finds neither needs no place here.
const TOOLS: &str = "\
    backtrace bison cuda cudatoolkit doxygen flex gettext git hg iconv intl java jni openacc openmp \
    patch perl perllibs pkgconfig python python2 python3 pythoninterp pythonlibs ruby subversion \
    swig tclsh threads unixcommands";

/// Code that each configure of the session evaluates as it starts.
pub(crate) fn prelude(session: &Arc<Session>) -> Result<String> {
    let is_package = session.packages.assignment.get().is_some();
    if !is_package {
        adopt(session, Selection::initial(session)?);
    }
    // What a package's build happens to find on the machine would differ from one to the next.
    write(session, is_package)?;
    // An included file would become a dependency of the configure, and this one does not last.
    let path = text::quote_path(&session.directory().join(FILE));
    Ok(format!(
        "file(READ {path} _larder_reply)\ncmake_language(EVAL CODE \"${{_larder_reply}}\")\n"
    ))
}

pub(super) fn adopt(session: &Session, selection: Selection) {
    *hold(&session.packages.selection) = Arc::new(selection);
}

/// Writes the lists for the next configure.
pub(super) fn write(session: &Session, hides_optional: bool) -> Result<()> {
    let (selection, policy) = (session.packages.selection(), &session.project.settings.policy);
    let preferred = match session.packages.assignment.get() {
        Some(_) => text::join_list(selection.preferred.iter().map(PackageName::as_str)),
        None => text::join_list(selection::preferences(session)),
    };
    let store = binaries::root(&session.project.store);
    let own = [session.state.build(), &session.project.directory, &store];
    let properties = [
        ("registry", text::join_list(selection.releases.keys().map(PackageName::as_str))),
        ("preferred", preferred),
        ("allowed", text::join_list(policy.allow_system.iter().map(PackageName::as_str))),
        ("tools", text::join_list(TOOLS.split_whitespace())),
        ("denies", (policy.system == Permission::Deny).to_string()),
        ("hides_optional", hides_optional.to_string()),
        ("ignores_mode", (session.purpose == Purpose::Lock || hides_optional).to_string()),
        ("own_directories", text::join_list(own.map(|path| path.to_string_lossy()))),
        ("toolchain_variables", text::join_list(toolchain::variables())),
    ];
    let lines = properties.map(|(name, value)| {
        format!("set_property(GLOBAL PROPERTY _larder_{name} {})\n", text::quote(value))
    });
    files::update(&session.directory().join(FILE), lines.concat())
}
