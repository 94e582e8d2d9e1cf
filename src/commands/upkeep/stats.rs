//! `larder store stats`.

use std::collections::BTreeMap;

use indicatif::HumanBytes;
use larder_core::{HoldingKind, Object, Result, Store};

use super::holdings::Amount;
use crate::terminal;

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self, store: &Store) -> Result<()> {
        let mut total = Amount::default();
        let mut kinds: BTreeMap<String, Amount> = BTreeMap::new();
        for holding in store.holdings()? {
            let kind = match &holding.kind {
                HoldingKind::Object(Object::Tree(_)) => "trees".into(),
                HoldingKind::Object(Object::File(_)) => "files".into(),
                HoldingKind::Object(Object::History(_)) => "histories".into(),
                HoldingKind::Cache(kind) => format!("cache/{kind}"),
                HoldingKind::Temporary => "temporary".into(),
            };
            kinds.entry(kind).or_default().add(&holding);
            total.add(&holding);
        }
        if self.json {
            let path = store.root().to_string_lossy();
            let report =
                serde_json::json!({"version": 1, "path": path, "kinds": kinds, "total": total});
            return terminal::print(larder_core::json::pretty(report));
        }
        let rows = kinds.iter().map(|(kind, amount)| (kind.as_str(), amount));
        let rows = rows.chain([("total", &total)]).map(|(kind, Amount { entries, bytes })| {
            format!("{kind:<18} {entries:>7} {:>11}\n", HumanBytes(*bytes).to_string())
        });
        terminal::print(format!("{}\n{}", store.root().display(), rows.collect::<String>()))
    }
}
