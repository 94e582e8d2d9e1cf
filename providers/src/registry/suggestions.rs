//! Which `find_package` names someone may mean by a project's or a library's name.

use larder_conda::names;
use larder_core::{Address, PackageName, Repository, text};
use larder_registry_index::{Package, starter};

const MOST_SUGGESTIONS: usize = 4;
/// A shorter text is a part of too many names.
const SHORTEST_PART: usize = 3;

/// The `find_package` name of the starter index's package that comes from this repository.
pub fn starter_name(url: &Address) -> Option<PackageName> {
    let key = Repository::at(url)?.key();
    starter_repositories().find(|(repository, _)| repository.key() == key).map(|(_, name)| name)
}

/// The hint for a name that is not among the registries' `names`.
pub(super) fn hint(given: &str, mut names: Vec<String>) -> String {
    if let Some(row) = names::find(given) {
        return format!("conda-forge has it: run `larder add {}`", row.name);
    }
    names.extend(names::all().map(|row| row.name.to_owned()));
    match likely(given, &names).as_slice() {
        [] => {
            "a package has its `find_package` name; try `larder search`, or `larder add --conda` \
               with a conda package's name"
                .to_owned()
        }
        [only] => format!("did you mean `{only}`?"),
        [first, others @ ..] => {
            format!("did you mean `{first}`? Other names like it: {}", others.join(", "))
        }
    }
}

/// Those of `names` that `given` may stand for, the likeliest first.
fn likely(given: &str, names: &[String]) -> Vec<String> {
    let mut others: Vec<(String, String)> =
        names.iter().map(|name| (name.clone(), name.clone())).collect();
    others
        .extend(starter_repositories().map(|(from, name)| (from.name().into(), name.to_string())));
    others.extend(names::all().map(|row| (row.packages[0].into(), row.name.into())));

    let wanted = stem(given);
    let mut found: Vec<&str> = Vec::new();
    found.extend(others.iter().filter(|(other, _)| stem(other) == wanted).map(|(_, name)| &**name));
    // The registry's spelling of a name comes before the table's.
    let closest = text::closest(given, names.iter().map(String::as_str)).unwrap_or_default();
    if found.is_empty() {
        found.extend(names.iter().map(String::as_str).find(|it| it.eq_ignore_ascii_case(closest)));
    }
    if wanted.len() >= SHORTEST_PART {
        found.extend(names.iter().filter(|name| stem(name).contains(&wanted)).map(String::as_str));
    }
    let mut distinct: Vec<String> = Vec::new();
    for name in found {
        if !distinct.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            distinct.push(name.to_owned());
        }
    }
    distinct.truncate(MOST_SUGGESTIONS);
    distinct
}

/// A name without what differs between its spellings, so that `libsqlite-dev` meets `SQLite3`.
fn stem(name: &str) -> String {
    let name = name.to_lowercase();
    let name = ["-devel", "-dev", "-cpp"].iter().fold(&*name, |it, end| it.trim_end_matches(end));
    let name = name.trim_start_matches("lib").trim_end_matches(|c: char| c.is_ascii_digit());
    name.replace(['-', '_', '.'], "")
}

fn starter_repositories() -> impl Iterator<Item = (Repository, PackageName)> {
    starter::ENTRIES.iter().filter_map(|(name, text)| {
        let package = Package::parse(name, &name.parse().ok()?, text).ok()?;
        Some((Repository::of(&package.newest()?.source)?, package.name))
    })
}
