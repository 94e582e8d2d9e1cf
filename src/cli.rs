//! The top of the command line.

use std::ffi::OsString;

use clap::{CommandFactory, Parser};
use larder_core::text;
use larder_pipeline::cmake;

use crate::commands::Command;

/// A lockfile, a shared store, offline builds, vendoring and mirrors for unmodified CMake projects
#[derive(Parser)]
#[command(name = "larder", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

const EXAMPLES: &str = "\
Examples:
  larder lock                       Pin everything that the project downloads
  larder build -G Ninja             Configure and build in ./build
  larder fetch                      Fill the store from the lock, and then
  larder build --frozen             build with no network";

/// The id of the argument that takes what is meant for CMake.
pub const FOR_CMAKE: &str = "for-cmake";

impl Cli {
    pub fn read() -> Self {
        Self::parse_from(set_apart(std::env::args_os().collect()))
    }
}

/// Moves CMake's arguments behind a `--`, so that they can be given in any order with larder's.
fn set_apart(words: Vec<OsString>) -> Vec<OsString> {
    let name = words.get(1).and_then(|name| name.to_str()).unwrap_or_default();
    if !["configure", "build", "lock", "update"].contains(&name) {
        return words;
    }
    let cli = Cli::command();
    let Some(command) = cli.find_subcommand(name) else { return words };
    let takes_names = command.get_positionals().any(|argument| argument.get_id() != FOR_CMAKE);
    let longs = || command.get_arguments().filter_map(clap::Arg::get_long);

    let (mut ours, mut theirs) = (words[..2].to_vec(), Vec::new());
    let mut rest = words.iter().skip(2).cloned().peekable();
    while let Some(word) = rest.next() {
        let text = word.to_string_lossy().into_owned();
        let long = text.strip_prefix("--").map(|long| long.split('=').next().unwrap_or(long));
        let short = text
            .strip_prefix('-')
            .filter(|_| long.is_none())
            .and_then(|short| short.chars().next());
        let own = command.get_arguments().find(|argument| {
            long.is_some() && argument.get_long() == long
                || short.is_some() && argument.get_short() == short
        });
        if text == "--" {
            theirs.extend(rest.by_ref());
        } else if let Some(own) = own {
            let is_bare = if long.is_some() { !text.contains('=') } else { text.len() == 2 };
            let most = own
                .get_num_args()
                .map_or(usize::from(own.get_action().takes_values()), |range| range.max_values());
            let values = std::iter::from_fn(|| {
                rest.next_if(|next| !next.to_string_lossy().starts_with('-'))
            });
            ours.extend([word].into_iter().chain(values.take(if is_bare { most } else { 0 })));
        } else if cmake::takes_value(&text) {
            theirs.extend([word].into_iter().chain(rest.next()));
        } else if ["-h", "--help"].contains(&text.as_str())
            || takes_names && !text.starts_with('-')
            // For a misspelt option, clap has the better message.
            || long.is_some_and(|long| text::closest(long, longs()).is_some())
        {
            ours.push(word);
        } else {
            theirs.push(word);
        }
    }
    [ours, vec!["--".into()], theirs].concat()
}
