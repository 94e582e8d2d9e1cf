//! Works out the line of `[dependencies]` for a git repository.

use larder_conda::names;
use larder_core::settings::GitOrigin;
use larder_core::{Access, Error, ErrorKind, Level, PackageName, Result};
use larder_pipeline::cmake::Outline;
use larder_providers::Resolver;
use larder_providers::registry::{starter_name, tagged_package};
use larder_registry_index::Range;

pub struct Examined {
    /// The `find_package` name, as the repository spells it.
    pub name: String,
    pub origin: GitOrigin,
    /// The options that build its tests, examples and documents.
    pub extras: Vec<String>,
}

/// Fetches the newest release in `range`, which a build will then find in the store. The `name` and
/// the `subdirectory` that the user gives take the place of what its files suggest.
pub fn examine(
    url: &str,
    range: &Range,
    name: Option<&str>,
    subdirectory: Option<&str>,
    resolver: &Resolver,
) -> Result<Examined> {
    let subdirectory = subdirectory.map(|it| it.trim_end_matches('/'));
    let mut origin = GitOrigin::new(url, subdirectory.map(str::to_owned))?;
    let stem = origin.url.stem();
    let label: PackageName = name.unwrap_or(&stem).parse()?;
    let package = tagged_package(resolver, &label, &origin)?;
    let release = package.newest_in(range).ok_or_else(|| {
        Error::new(ErrorKind::Missing, format_args!("no tag of {url} is in the range {range}"))
            .field("it has", package.versions())
    })?;
    let pin = resolver.pin(&label, &release.source, &Access::default())?;
    let cx = resolver.context();
    let outline =
        Outline::of_tree(&cx.store, pin.tree(), &stem, subdirectory)?.ok_or_else(|| {
            let place = subdirectory.map(|it| format!(" in {it}")).unwrap_or_default();
            let message = format!("{} has no CMakeLists.txt{place}", release.source);
            Error::new(ErrorKind::Missing, message)
                .hint("larder builds only CMake projects; `larder search` may find it ready-built")
        })?;
    origin.subdirectory.clone_from(&outline.subdirectory);
    let name = match name {
        Some(name) => name.to_owned(),
        None => {
            let (name, doubt) = guess_name(&outline, &origin);
            if let Some(doubt) = doubt {
                let text = format!("{doubt}\n\nhint: to choose another name, pass --name");
                cx.reporter.say(Level::Note, &text);
            }
            name
        }
    };
    Ok(Examined { name, origin, extras: outline.extras })
}

/// The name, and the reason why it may be the wrong one.
fn guess_name(outline: &Outline, origin: &GitOrigin) -> (String, Option<String>) {
    if let Some(known) = starter_name(&origin.url) {
        let mut spellings = outline.configs.iter().chain(&outline.project);
        let spelt = spellings.find(|it| it.eq_ignore_ascii_case(known.as_str()));
        return (spelt.cloned().unwrap_or_else(|| known.to_string()), None);
    }
    match outline.configs.as_slice() {
        [name] => (name.clone(), None),
        [name, others @ ..] => {
            let doubt = format!("beside `{name}`, it has config files for {}", others.join(", "));
            (name.clone(), Some(doubt))
        }
        [] => {
            let name = outline.project.clone().unwrap_or_else(|| origin.url.stem());
            // Such a library is found by a module, whose name may differ: libpng's is PNG.
            if let Some(row) = names::find(&name).or_else(|| names::of_package(&name)) {
                return (row.name.to_owned(), None);
            }
            let doubt = format!("its CMake files name no config file, so `{name}` is a guess");
            (name, Some(doubt))
        }
    }
}
