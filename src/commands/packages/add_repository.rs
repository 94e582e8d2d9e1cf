//! Works out the line of `[dependencies]` for a git repository.

use larder_core::settings::GitOrigin;
use larder_core::{Access, Error, ErrorKind, Level, PackageName, Result};
use larder_pipeline::cmake::Outline;
use larder_providers::Resolver;
use larder_providers::registry::{starter_name, tagged_package};
use larder_registry_index::Range;

/// What the user says of a repository, in place of what its files suggest.
#[derive(clap::Args)]
pub struct RepositoryArgs {
    /// The find_package name of a repository's package [default: read from its CMake files]
    #[arg(long, value_name = "NAME")]
    name: Option<String>,

    /// The directory of a repository's CMakeLists.txt [default: the top, or the likeliest]
    #[arg(long, value_name = "DIR")]
    subdirectory: Option<String>,
}

pub struct Examined {
    /// The `find_package` name, as the repository spells it.
    pub name: String,
    pub origin: GitOrigin,
    /// The options that build its tests, examples and documents.
    pub extras: Vec<String>,
}

impl RepositoryArgs {
    pub fn is_empty(&self) -> bool {
        self.name.is_none() && self.subdirectory.is_none()
    }

    /// Fetches the newest release in `range`, which a build will then find in the store.
    pub fn examine(&self, url: &str, range: &Range, resolver: &Resolver) -> Result<Examined> {
        let subdirectory = self.subdirectory.as_deref().map(|it| it.trim_end_matches('/'));
        let mut origin = GitOrigin::new(url, subdirectory.map(str::to_owned))?;
        let stem = origin.url.stem();
        let label: PackageName = self.name.as_ref().unwrap_or(&stem).parse()?;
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
                Error::new(ErrorKind::Missing, message).hint(
                    "larder builds only CMake projects; `larder search` may find it ready-built",
                )
            })?;
        origin.subdirectory.clone_from(&outline.subdirectory);
        let name = match &self.name {
            Some(name) => name.clone(),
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
            let doubt = format!("its CMake files name no config file, so `{name}` is a guess");
            (name, Some(doubt))
        }
    }
}
