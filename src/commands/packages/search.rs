//! `larder search`.

use std::sync::Arc;

use larder_core::{Level, Reporter, Result};
use larder_providers::registry::Found;
use serde_json::json;

use super::arguments::RegistryArgs;
use crate::terminal;

/// Find packages in the registries by name or description
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder search json
  larder search ''                  List every package")]
pub struct Search {
    /// The text to look for; case is ignored
    text: String,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    registries: RegistryArgs,
}

impl Search {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let (_, _, registries) = self.registries.open(reporter)?;
        let matches = registries.search(&self.text)?;
        if self.json {
            let packages: Vec<_> = matches.iter().map(describe).collect();
            let report = json!({"version": 1, "packages": packages});
            return terminal::print(larder_core::json::pretty(report));
        }
        if matches.is_empty() {
            reporter.say(Level::Note, &format!("no package matches {:?}", self.text));
        }
        let newest = |found: &Found| found.package.newest().map(|it| it.version.to_string());
        let versions: Vec<String> =
            matches.iter().map(|it| newest(it).unwrap_or_default()).collect();
        let name_width =
            matches.iter().map(|found| found.package.name.as_str().len()).max().unwrap_or(0);
        let version_width = versions.iter().map(String::len).max().unwrap_or(0);
        let rows = matches.iter().zip(&versions).map(|(Found { package, .. }, version)| {
            let description = package.description.as_deref().unwrap_or_default();
            let description = description.replace(char::is_control, " ");
            let row =
                format!("{:name_width$}  {version:version_width$}  {description}", package.name);
            format!("{}\n", row.trim_end())
        });
        terminal::print(rows.collect::<String>())
    }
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
