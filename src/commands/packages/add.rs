//! `larder add`.

use std::collections::BTreeMap;
use std::sync::Arc;

use larder_conda::{Channels, names};
use larder_core::settings::{Dependency, Extended, Origin, PROJECT_FILE};
use larder_core::{Error, ErrorKind, Level, PackageName, Reporter, Result};
use larder_lockfiles::Document;
use larder_providers::registry::{self, Freedom, Manifest, Registries};
use larder_registry_index::{Range, Solution, build_order};

use super::add_conda::{self, Conda};
use super::add_repository;
use super::arguments::RegistryArgs;
use super::wish::{Subject, Wish};

/// Add packages to larder.toml, so that find_package gets them from a registry, git or conda
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder add spdlog Boost           From a registry, or else from a conda channel
  larder add 'fmt@>=9, <11'
  larder add gh:fmtlib/fmt@^12      Versions come from the repository's tags
  larder add --conda libmamba")]
pub struct Add {
    /// A find_package name, gh:OWNER/REPO or a git URL, and a range [default: compatible with the
    /// newest version that fits]
    #[arg(required = true, value_name = "NAME[@RANGE]")]
    packages: Vec<String>,

    /// Take them from a conda channel, where each may also go by the channel's name for it
    #[arg(long)]
    conda: bool,

    /// The find_package name of a repository or a conda package [default: read from its files]
    #[arg(long, value_name = "NAME")]
    name: Option<String>,

    /// The directory of a repository's CMakeLists.txt [default: the top, or the likeliest]
    #[arg(long, value_name = "DIR", conflicts_with = "conda")]
    subdirectory: Option<String>,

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

impl Add {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let wishes = self.wishes()?;
        let (project, resolver, mut registries) = self.registries.open(reporter)?;
        if !project.directory.join("CMakeLists.txt").exists() {
            let message = format!("{} has no CMakeLists.txt", project.directory.display());
            return Err(Error::new(ErrorKind::Missing, message)
                .hint("run this in the project's top directory, or name that with -S"));
        }
        let document = project.lockfile.read_document()?.unwrap_or_default();
        let channels = Channels::new(resolver.context(), &project.settings)?;
        let conda = Conda { channels, locked: &document.annex.conda, resolver: &resolver };

        let mut listed = Extended::of(&project.settings)?;
        let mut lines = BTreeMap::new();
        for wish in wishes {
            let mut line = self.line_for(wish, &listed, &registries, &conda)?;
            let name: PackageName = line.key.parse()?;
            line.keep_from(&name, &listed)?;
            if let Origin::Git(origin) = &line.origin {
                registries.take_from_git(name.clone(), origin.clone(), &resolver);
            }
            let range = line.range.clone().unwrap_or_else(Range::any).to_string();
            listed.dependencies.insert(name.clone(), Dependency::new(range, line.origin.clone()));
            lines.insert(name, line);
        }
        let in_conda = listed.conda_dependencies().map(|(name, ..)| name.clone()).collect();
        let registries = registries.leaving_to_conda(in_conda);
        let sources = choose_sources(&listed, &document, &registries)
            .map_err(|error| offer_other_origins(error, &lines, &registries))?;
        let has_conda = lines.values().any(|line| matches!(line.origin, Origin::Conda(_)));
        let binaries = if has_conda { conda.choose_versions(&listed)? } else { BTreeMap::new() };

        let mut manifest = Manifest::read(&project.directory)?;
        let (mut reports, mut from_starter) = (Vec::new(), Vec::new());
        for (name, Line { key, origin, range, extras }) in lines {
            let (version, compatible) = match binaries.get(&name) {
                Some(version) => (version.clone(), add_conda::range_for(version)),
                None => {
                    (sources[&name].version.to_string(), format!("^{}", sources[&name].version))
                }
            };
            if origin == Origin::Registry && registries.is_from_starter(&name)? {
                let row = names::find(name.as_str());
                from_starter.extend(row.map(|row| (row, sources[&name].version.clone())));
            }
            let range = range.map_or(compatible, |range| range.to_string());
            let value = manifest.set_dependency(&key, &Dependency::new(range, origin), &extras)?;
            reports.push(format!("Added {key} = {value} to {PROJECT_FILE}, which gives {version}"));
        }
        manifest.write()?;
        for text in reports {
            reporter.say(Level::Status, &text);
        }
        add_conda::note_newer(from_starter, resolver.context(), &project.settings);
        Ok(())
    }

    fn wishes(&self) -> Result<Vec<Wish>> {
        let wishes: Vec<_> =
            self.packages.iter().map(|text| Wish::parse(text)).collect::<Result<_>>()?;
        let has_repository = wishes.iter().any(|it| matches!(it.subject, Subject::Repository(_)));
        let problem = if self.conda && has_repository {
            "--conda takes names, and no repository"
        } else if self.name.is_some() && (wishes.len() > 1 || !self.conda && !has_repository) {
            "--name goes with exactly one repository or conda package"
        } else if self.subdirectory.is_some() && (wishes.len() > 1 || !has_repository) {
            "--subdirectory goes with exactly one repository"
        } else {
            return Ok(wishes);
        };
        Err(Error::new(ErrorKind::Usage, problem))
    }

    fn line_for(
        &self,
        Wish { subject, range }: Wish,
        listed: &Extended,
        registries: &Registries,
        conda: &Conda,
    ) -> Result<Line> {
        let wanted = range.clone().unwrap_or_else(Range::any);
        let (key, origin) = match subject {
            Subject::Repository(url) => {
                let (name, subdirectory) = (self.name.as_deref(), self.subdirectory.as_deref());
                let found =
                    add_repository::examine(&url, &wanted, name, subdirectory, conda.resolver)?;
                let origin = Origin::Git(found.origin);
                return Ok(Line { key: found.name, origin, range, extras: found.extras });
            }
            Subject::Name(typed, _) if self.conda => {
                conda.examine(&typed, self.name.as_deref(), &wanted)?
            }
            Subject::Name(typed, name) => {
                let known = listed.dependencies.get(&name).map(|it| &it.origin);
                match (known.filter(|it| **it != Origin::Registry), names::find(&typed)) {
                    (Some(origin), _) => (typed, origin.clone()),
                    (None, Some(row)) if registries.find(&name)?.is_none() => {
                        (row.name.to_owned(), row.origin())
                    }
                    _ => registries.require(&name).map(|_| (name.to_string(), Origin::Registry))?,
                }
            }
        };
        Ok(Line { key, origin, range, extras: Vec::new() })
    }
}

impl Line {
    /// Keeps what the settings already say of the package, unless it now comes from elsewhere.
    fn keep_from(&mut self, name: &PackageName, listed: &Extended) -> Result<()> {
        if let Some(table) = listed.packages.get(name) {
            if table.changes_anything() && matches!(self.origin, Origin::Conda(_)) {
                let message =
                    format!("{PROJECT_FILE} has options, patches or a source for `{name}`");
                return Err(Error::invalid(message)
                    .hint("a conda package is already built, so take those out first"));
            }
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

/// Says where else to look, if no registry has a release in a range that was asked for.
fn offer_other_origins(
    error: Error,
    lines: &BTreeMap<PackageName, Line>,
    registries: &Registries,
) -> Error {
    let lacks = |name, range: &Range| {
        let releases = registries.releases(name);
        releases.is_ok_and(|all| !all.iter().any(|release| range.contains(&release.version)))
    };
    let lacking = lines.iter().find_map(|(name, line)| {
        let range = line.range.as_ref().filter(|_| line.origin == Origin::Registry)?;
        lacks(name, range).then_some((name, range))
    });
    match lacking {
        Some((name, range)) => error.hint(format_args!(
            "try `larder add --conda '{name}@{range}'`, or `larder add 'gh:OWNER/REPO@{range}'`"
        )),
        None => error,
    }
}

/// The releases for all that `listed` builds from source.
fn choose_sources(
    listed: &Extended,
    document: &Document,
    registries: &Registries,
) -> Result<Solution> {
    let sources =
        listed.dependencies.iter().filter(|(_, it)| !matches!(it.origin, Origin::Conda(_)));
    let ranges = sources.map(|(name, it)| (name.clone(), it.version.clone())).collect();
    let lock = registries.usable(document.lock.clone(), &document.annex);
    let solution = registries.select(&registry::requirements(&ranges)?, &lock, Freedom::Add)?;
    build_order(&solution)?;
    Ok(solution)
}
