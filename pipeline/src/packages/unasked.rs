//! Names the lines under `[dependencies]` that no call has a use for.

use std::collections::BTreeSet;

use larder_core::{Level, PackageName, Reporter};

use super::state::Packages;
use crate::process::shell;
use crate::sync::hold;

/// Those that neither a call of this session nor a package that one asked for needs.
pub(crate) fn unasked(packages: &Packages) -> BTreeSet<PackageName> {
    let selection = packages.selection();
    let mut names = BTreeSet::from_iter(selection.wanted.keys().cloned());
    names.retain(|name| selection.releases.contains_key(name));
    let from_conda = selection.conda.requests.iter().map(|request| &request.name);
    names.extend(from_conda.filter(|name| selection.conda.names.contains(name.as_str())).cloned());
    for asked in hold(&packages.asked).iter() {
        // pkg-config names no package, and may use any.
        let Ok(asked) = asked.parse::<PackageName>() else { return BTreeSet::new() };
        let needs = selection.needs.get(&asked);
        names.retain(|name| *name != asked && needs.is_none_or(|it| !it.contains(name)));
        for member in needs.into_iter().flatten().chain([&asked]) {
            let recipe = selection.releases.get(member).map(|release| &release.recipe);
            names.retain(|name| recipe.is_none_or(|it| !it.dependencies.contains_key(name)));
        }
    }
    names
}

pub(crate) fn note_unasked(names: &BTreeSet<PackageName>, reporter: &dyn Reporter) {
    for name in names {
        let is_plain = name.file_name() == name.as_str();
        let word = if is_plain { name.to_string() } else { shell::quote(name.as_str()) };
        let text = format!(
            "no `find_package` asked for `{name}`, which is under [dependencies]\n\n\
             hint: unless another option or a sub-build needs it, run `larder remove {word}`"
        );
        reporter.say(Level::Note, &text);
    }
}
