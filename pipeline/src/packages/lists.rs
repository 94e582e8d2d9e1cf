//! The lists by which the hook chooses each call's way, as global properties.

use std::collections::BTreeSet;

use larder_core::settings::Permission;
use larder_core::{PackageName, Result, files};

use super::selection::Selection;
use super::state::Packages;
use super::{binaries, policy, toolchain};
use crate::cmake::text;
use crate::context::Purpose;

const FILE: &str = "packages.cmake";

/// Packages that are programs or parts of the toolchain, though their modules may also find headers
/// or libraries. One whose module finds neither needs no place here.
const TOOLS: &str = "\
    backtrace bison cuda cudatoolkit cvs doxygen flex gettext git hg iconv intl java jni openacc \
    openmp patch perl perllibs pkgconfig python python2 python3 pythoninterp pythonlibs ruby \
    subversion swig tclsh threads unixcommands";

pub(super) fn is_tool(name: &str) -> bool {
    TOOLS.split_whitespace().any(|tool| tool.eq_ignore_ascii_case(name))
}

/// Which of the machine's libraries a configure does not find.
#[derive(Clone, Copy)]
pub(super) enum Hiding<'a> {
    Nothing,
    /// Those that an optional call asks for, unless they have one of these names.
    OptionalExcept(&'a BTreeSet<String>),
}

/// Chooses the registry's packages, and gives the code with which each configure reads the lists.
pub(crate) fn prepare_lists(packages: &Packages) -> Result<String> {
    let is_package = packages.assignment.is_some();
    if !is_package {
        packages.select(Selection::initial(&packages.cx, &packages.pins)?);
    }
    // What a package's build happens to find on the machine would differ from one to the next.
    let none = BTreeSet::new();
    write(packages, if is_package { Hiding::OptionalExcept(&none) } else { Hiding::Nothing })?;
    // An included file would become a dependency of the configure, and this one does not last.
    let path = text::quote_path(&packages.cx.directory.path().join(FILE));
    Ok(format!(
        "file(READ {path} _larder_reply)\ncmake_language(EVAL CODE \"${{_larder_reply}}\")\n"
    ))
}

/// Writes the lists for the next configure.
pub(super) fn write(packages: &Packages, hiding: Hiding<'_>) -> Result<()> {
    let (hides_optional, shown) = match hiding {
        Hiding::Nothing => (false, Vec::new()),
        Hiding::OptionalExcept(names) => (true, names.iter().map(|it| it.to_lowercase()).collect()),
    };
    let run = &packages.cx.run;
    let (selection, policy) = (packages.selection(), &run.project.settings.policy);
    let preferred = match packages.assignment {
        Some(_) => text::join_list(selection.preferred.iter().map(PackageName::as_str)),
        None => text::join_list(policy::preferences(run)),
    };
    let store = binaries::root(&run.project.store);
    let mut own = vec![run.state.build(), &run.project.directory, &store];
    own.extend(selection.conda.environment().map(|environment| environment.directory()));
    let from_conda = selection.conda.names.iter().map(String::as_str);
    let answered = selection.releases.keys().map(PackageName::as_str).chain(from_conda);
    let own_prefix = packages.assignment.as_ref().map(|it| it.directory.join("prefix"));
    let properties = [
        ("own_prefix", files::spell(own_prefix.unwrap_or_default())),
        ("registry", text::join_list(answered)),
        ("preferred", preferred),
        ("allowed", text::join_list(policy.allow_system.iter().map(PackageName::as_str))),
        ("tools", text::join_list(TOOLS.split_whitespace())),
        ("denies", (policy.system == Permission::Deny).to_string()),
        ("hides_optional", hides_optional.to_string()),
        ("shown", text::join_list(shown)),
        ("ignores_mode", (run.purpose == Purpose::Lock || hides_optional).to_string()),
        ("own_directories", text::join_list(own.iter().map(files::spell))),
        ("toolchain_variables", text::join_list(toolchain::variables())),
    ];
    let lines = properties.map(|(name, value)| {
        format!("set_property(GLOBAL PROPERTY _larder_{name} {})\n", text::quote(value))
    });
    let conda = selection.conda.prelude(&packages.cx)?;
    files::update(&packages.cx.directory.path().join(FILE), lines.concat() + &conda)
}
