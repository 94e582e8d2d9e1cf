//! `larder store gc`.

use std::time::Duration;

use indicatif::HumanBytes;
use larder_core::settings::parse_size;
use larder_core::{Error, HoldingKind, Level, Reporter, Result, Store};
use larder_pipeline::has_work_in_shared_tree;

use super::holdings::{Amount, list_holdings};
use crate::terminal;

const DAY: u64 = 24 * 3600;
const DEFAULT_AGE: Duration = Duration::from_secs(30 * DAY);

#[derive(clap::Args)]
pub struct Args {
    /// Remove the least recently used until the store is no larger than this, such as 10GB
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,

    /// Remove what was last used longer ago than this, such as 12h, 30d or 2w [default: 30d, unless
    /// --max-size is given]
    #[arg(long, value_name = "AGE", value_parser = parse_age)]
    older_than: Option<Duration>,

    /// Print what would be removed, and remove nothing
    #[arg(long)]
    dry_run: bool,
}

impl Args {
    pub fn run(self, store: &Store, reporter: &dyn Reporter) -> Result<()> {
        let max_age = match (self.older_than, self.max_size) {
            (None, None) => Some(DEFAULT_AGE),
            (age, _) => age,
        };
        let mut holdings = list_holdings(store, reporter)?;
        // Temporary files go first, and then the least recently used.
        holdings.sort_by_key(|holding| (holding.kind != HoldingKind::Temporary, holding.last_used));
        let total: u64 = holdings.iter().map(|holding| holding.size).sum();
        let (mut removed, mut busy) = (Amount::default(), Amount::default());
        let mut failures = Vec::new();
        for holding in &holdings {
            // A time in the future counts as now.
            let age = holding.last_used.elapsed().unwrap_or_default();
            let is_due = holding.kind == HoldingKind::Temporary
                || max_age.is_some_and(|max_age| age >= max_age)
                || self.max_size.is_some_and(|max_size| total - removed.bytes > max_size);
            if !is_due {
                continue;
            }
            let is_shared = matches!(&holding.kind, HoldingKind::Cache(kind) if kind == "shared");
            if is_shared && store.is_idle(holding) && has_work_in_shared_tree(&holding.path) {
                let text = format!(
                    "kept {}, which was written to\n\n\
                     hint: `larder store verify --repair` moves it aside",
                    holding.path.display()
                );
                reporter.say(Level::Warning, &text);
                continue;
            }
            let outcome =
                if self.dry_run { Ok(store.is_idle(holding)) } else { store.evict(holding) };
            match outcome {
                Ok(true) => {
                    removed.add(holding);
                    if self.dry_run {
                        terminal::print(format!("{}\n", holding.path.display()))?;
                    }
                }
                Ok(false) => busy.add(holding),
                // In a shared store, one entry of another user's must not stop the collection.
                Err(error) => failures.push(error),
            }
        }
        let verb = if self.dry_run { "Would remove" } else { "Removed" };
        let left = HumanBytes(total - removed.bytes);
        reporter.say(Level::Status, &format!("{verb} {}, leaving {left}", describe(removed)));
        if busy.entries > 0 {
            reporter.say(Level::Note, &format!("kept {} that builds are using", describe(busy)));
        }
        match failures.as_slice() {
            [] => Ok(()),
            [only] => Err(only.clone()),
            [first, rest @ ..] => {
                Err(first.clone().detail(format_args!("{} more could not be removed", rest.len())))
            }
        }
    }
}

fn describe(Amount { entries, bytes }: Amount) -> String {
    format!("{entries} {} ({})", if entries == 1 { "entry" } else { "entries" }, HumanBytes(bytes))
}

/// Parses an age such as `90s`, `15m`, `12h`, `30d` or `2 weeks`. A bare number is days.
fn parse_age(text: &str) -> Result<Duration> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let seconds = match unit.to_lowercase().as_str() {
        "s" | "sec" | "second" | "seconds" => Some(1),
        "m" | "min" | "minute" | "minutes" => Some(60),
        "h" | "hour" | "hours" => Some(3600),
        "" | "d" | "day" | "days" => Some(DAY),
        "w" | "week" | "weeks" => Some(7 * DAY),
        _ => None,
    };
    let age = number.trim().parse::<f64>().ok().zip(seconds);
    age.and_then(|(number, seconds)| Duration::try_from_secs_f64(number * seconds as f64).ok())
        .ok_or_else(|| {
            Error::invalid(format_args!("{text:?} is not an age such as 12h, 30d or 2w"))
        })
}
