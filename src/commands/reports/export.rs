//! `larder export`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ValueEnum;
use larder_core::{Error, ErrorKind, Level, Reporter, Result, text};
use larder_pipeline::vendor;
use larder_reports::export::{self, System};

use super::subject::{Subject, SubjectArgs};
use crate::{left_out, terminal};

/// Print the sources as a packaging system lists them, or check a list against the lock
///
/// The lists for Flatpak, Nix and Yocto hold CMake code with which plain CMake finds the sources, so
/// the package's build needs neither the network nor larder.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder export --format flatpak > larder-sources.json
  larder export --check larder-sources.json
  larder export --format urls | cut -f1")]
pub struct Export {
    /// The kind of list; with --check, the file's extension may say it
    #[arg(long, value_enum, required_unless_present = "check")]
    format: Option<Format>,

    /// Print nothing, and fail if FILE is not what would be printed
    #[arg(long, value_name = "FILE")]
    check: Option<PathBuf>,

    #[command(flatten)]
    subject: SubjectArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Flatpak,
    Nix,
    Yocto,
    Urls,
}

impl Export {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let format = self.format.or_else(|| Format::of(self.check.as_ref()?)).ok_or_else(|| {
            Error::new(ErrorKind::Usage, "the file's extension does not say its format")
                .hint("give --format")
        })?;
        let subject = self.subject.open(reporter)?;
        left_out::warn_of_conda(&subject.annex, "the list", &**reporter);
        let current = format.render(&subject, &**reporter)?;
        let Some(path) = &self.check else { return terminal::print(current) };

        let name = format.to_possible_value().map(|value| value.get_name().to_owned());
        let (name, file) = (name.unwrap_or_default(), path.display());
        let hint = format!("run `larder export --format {name} > {file}`");
        let Some(committed) = text::read(path, subject.project.settings.limits.document_size)?
        else {
            return Err(
                Error::new(ErrorKind::Missing, format_args!("there is no {file}")).hint(hint)
            );
        };
        let differences = export::differences(&committed, &current);
        if differences.is_empty() {
            return Ok(());
        }
        let message = format!("{file} does not match {}", subject.project.lockfile.name());
        Err(differences
            .iter()
            .fold(Error::new(ErrorKind::Mismatch, message).hint(hint), Error::detail))
    }
}

impl Format {
    fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()? {
            "json" => Some(Self::Flatpak),
            "nix" => Some(Self::Nix),
            "inc" => Some(Self::Yocto),
            "txt" | "tsv" => Some(Self::Urls),
            _ => None,
        }
    }

    fn render(self, subject: &Subject, reporter: &dyn Reporter) -> Result<String> {
        let system = match self {
            Self::Flatpak => System::Flatpak,
            Self::Nix => System::Nix,
            Self::Yocto => System::Yocto,
            Self::Urls => return Ok(export::urls(&subject.lock)),
        };
        let export = export::Export::new(system, &subject.lock, &subject.resolver()?)?;
        let uncovered = vendor::uncovered(&export.covered).into_iter();
        let uncovered = uncovered.map(|source| format!("plain CMake will not find {source}"));
        for warning in export.warnings.iter().cloned().chain(uncovered) {
            reporter.say(Level::Warning, &warning);
        }
        let mut code = vendor::code(&export.covered);
        code.extend(vendor::changes(&subject.project, &export.covered, &subject.resolver()?)?);
        Ok(export.render(&code))
    }
}
