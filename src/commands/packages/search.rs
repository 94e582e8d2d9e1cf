//! `larder search`.

use std::sync::Arc;

use larder_conda::Channels;
use larder_core::{Level, Reporter, Result, Settings, text};
use larder_fetchers::Context;
use larder_providers::registry::Found;
use serde_json::json;

use super::arguments::RegistryArgs;
use super::channel::ask_briefly;
use super::search_conda::{self, MOST_DETAILED, Match};
use crate::terminal;

/// Find packages in the registries by name or description, and in the conda channels by name
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder search json
  larder search ''                  List every package of the registries
  larder search --conda boost")]
pub struct Search {
    /// The text to look for; case is ignored
    text: String,

    /// Search only the conda channels, wait for them, and list every match
    #[arg(long)]
    conda: bool,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    registries: RegistryArgs,
}

impl Search {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let (project, resolver, registries) = self.registries.open(reporter)?;
        let (cx, settings) = (resolver.context(), &project.settings);
        let (sources, binaries) = if self.conda {
            (Vec::new(), search_conda::search(&Channels::new(cx, settings)?, &self.text)?)
        } else {
            (registries.search(&self.text)?, self.best_in_channels(cx, settings))
        };
        if self.json {
            let packages = Vec::from_iter(sources.iter().map(describe));
            let conda = Vec::from_iter(binaries.iter().map(Match::describe));
            let report = json!({"conda": conda, "packages": packages, "version": 1});
            return terminal::print(larder_core::json::pretty(report));
        }
        let rows = Vec::from_iter(sources.iter().map(row).chain(binaries.iter().map(Match::row)));
        if rows.is_empty() {
            reporter.say(Level::Note, &format!("no package matches {:?}", self.text));
        }
        let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
        let (name_width, version_width) = (width(0), width(1));
        let lines = rows.iter().map(|[name, version, description]| {
            let line = format!("{name:name_width$}  {version:version_width$}  {description}");
            format!("{}\n", line.replace(char::is_control, " ").trim_end())
        });
        terminal::print(lines.collect::<String>())
    }

    /// A channel that does not answer gives no matches, and a note.
    fn best_in_channels(&self, cx: &Context, settings: &Settings) -> Vec<Match> {
        if self.text.is_empty() {
            return Vec::new();
        }
        let wanted = self.text.clone();
        match ask_briefly(cx, settings, move |channels| search_conda::search(channels, &wanted)) {
            Ok(mut matches) => {
                if matches.len() > MOST_DETAILED {
                    let more = text::count(matches.len() - MOST_DETAILED, "more package");
                    let note = format!("the channels have {more}, which --conda lists");
                    cx.reporter.say(Level::Note, &note);
                }
                matches.truncate(MOST_DETAILED);
                matches
            }
            Err(error) => {
                let note = format!(
                    "conda packages are left out: {}\n\nhint: to wait for them, or to see why, pass --conda",
                    error.message()
                );
                cx.reporter.say(Level::Note, &note);
                Vec::new()
            }
        }
    }
}

fn row(Found { package, .. }: &Found) -> [String; 3] {
    let version = package.newest().map(|release| release.version.to_string());
    let description = package.description.clone();
    [package.name.to_string(), version.unwrap_or_default(), description.unwrap_or_default()]
}

fn describe(Found { package, registry }: &Found) -> serde_json::Value {
    let versions: Vec<_> = package.releases().iter().map(|it| it.version.to_string()).collect();
    json!({
        "name": package.name,
        "description": package.description,
        "license": package.newest().and_then(|release| release.recipe.license.as_ref()),
        "versions": versions,
        "registry": registry,
    })
}
