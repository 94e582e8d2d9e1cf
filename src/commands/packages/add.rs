//! `larder add`.

use std::collections::BTreeMap;
use std::sync::Arc;

use larder_core::settings::{Dependency, Extended, Origin, PROJECT_FILE};
use larder_core::{Error, ErrorKind, Level, PackageName, Reporter, Result};
use larder_pipeline::Project;
use larder_providers::Resolver;
use larder_providers::registry::{self, Freedom, Manifest, Registries};
use larder_registry_index::{Range, Version, build_order};

use super::add_repository::RepositoryArgs;
use super::arguments::RegistryArgs;
use super::wish::{Subject, Wish};

/// Add packages to larder.toml, so that find_package gets them from a registry or from git
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder add spdlog ZLIB
  larder add 'fmt@>=9, <11'
  larder add gh:fmtlib/fmt@^12      Versions come from the repository's tags")]
pub struct Add {
    /// A find_package name, gh:OWNER/REPO or a git URL, and a range [default: compatible with the
    /// newest version that fits]
    #[arg(required = true, value_name = "NAME[@RANGE]")]
    packages: Vec<String>,

    #[command(flatten)]
    repository: RepositoryArgs,

    #[command(flatten)]
    registries: RegistryArgs,
}

/// A line to write under `[dependencies]`.
struct Line {
    /// The name, as it is to be spelt.
    key: String,
    origin: Origin,
    /// Without one, the version that is chosen gives the range.
    range: Option<Range>,
    /// The options to turn off.
    extras: Vec<String>,
}

type Lines = BTreeMap<PackageName, Line>;

impl Add {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let wishes: Vec<_> =
            self.packages.iter().map(|text| Wish::parse(text)).collect::<Result<_>>()?;
        let repositories = wishes.iter().filter(|it| matches!(it.subject, Subject::Repository(_)));
        if !self.repository.is_empty() && repositories.count() != 1 {
            let message = "--name and --subdirectory go with exactly one repository";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let (project, resolver, mut registries) = self.registries.open(reporter)?;
        if !project.directory.join("CMakeLists.txt").exists() {
            let message = format!("{} has no CMakeLists.txt", project.directory.display());
            return Err(Error::new(ErrorKind::Missing, message)
                .hint("run this in the project's top directory, or name that with -S"));
        }
        let listed = Extended::of(&project.settings)?;
        let mut lines = Lines::new();
        for wish in wishes {
            let mut line = self.line_for(wish, &listed, &resolver, &registries)?;
            let name: PackageName = line.key.parse()?;
            line.keep_from(&name, &listed)?;
            if let Origin::Git(origin) = &line.origin {
                registries.take_from_git(name.clone(), origin.clone(), &resolver);
            }
            lines.insert(name, line);
        }
        let versions = choose_versions(&lines, &project, &registries)?;

        let mut manifest = Manifest::read(&project.directory)?;
        let mut reports = Vec::new();
        for (name, Line { key, origin, range, extras }) in lines {
            let version = &versions[&name];
            let range = range.map_or_else(|| format!("^{version}"), |range| range.to_string());
            let value = manifest.set_dependency(&key, &Dependency::new(range, origin), &extras)?;
            reports.push(format!("Added {key} = {value} to {PROJECT_FILE}, which gives {version}"));
        }
        manifest.write()?;
        for text in reports {
            reporter.say(Level::Status, &text);
        }
        Ok(())
    }

    fn line_for(
        &self,
        Wish { subject, range }: Wish,
        listed: &Extended,
        resolver: &Resolver,
        registries: &Registries,
    ) -> Result<Line> {
        match subject {
            Subject::Repository(url) => {
                let wanted = range.clone().unwrap_or_else(Range::any);
                let found = self.repository.examine(&url, &wanted, resolver)?;
                let origin = Origin::Git(found.origin);
                Ok(Line { key: found.name, origin, range, extras: found.extras })
            }
            Subject::Name(typed, name) => {
                let (key, origin) = match listed.dependencies.get(&name) {
                    Some(known) if known.origin != Origin::Registry => {
                        (typed, known.origin.clone())
                    }
                    _ => registries.require(&name).map(|_| (name.to_string(), Origin::Registry))?,
                };
                Ok(Line { key, origin, range, extras: Vec::new() })
            }
        }
    }
}

impl Line {
    /// Keeps what the settings already say of the package, unless it now comes from elsewhere.
    fn keep_from(&mut self, name: &PackageName, listed: &Extended) -> Result<()> {
        if let Some(table) = listed.packages.get(name) {
            self.extras.retain(|option| !table.options.contains_key(option));
        }
        let Some(known) = listed.dependencies.get(name) else { return Ok(()) };
        if let (Origin::Git(new), Origin::Git(old)) = (&mut self.origin, &known.origin) {
            new.dependencies.clone_from(&old.dependencies);
        }
        if known.origin == self.origin {
            self.extras.clear();
            if self.range.is_none() {
                self.range = Some(known.version.parse()?);
            }
        }
        Ok(())
    }
}

/// The version that each line gives, together with the rest of `[dependencies]`.
fn choose_versions(
    lines: &Lines,
    project: &Project,
    registries: &Registries,
) -> Result<BTreeMap<PackageName, Version>> {
    let mut listed = project.settings.dependencies.clone();
    for (name, line) in lines {
        listed.insert(name.clone(), line.range.clone().unwrap_or_else(Range::any).to_string());
    }
    let document = project.lockfile.read_document()?.unwrap_or_default();
    let lock = registries.usable(document.lock, &document.annex);
    let solution = registries.select(&registry::requirements(&listed)?, &lock, Freedom::Add)?;
    build_order(&solution)?;
    Ok(solution.into_iter().map(|(name, release)| (name, release.version)).collect())
}
