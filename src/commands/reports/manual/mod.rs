//! `larder man`: the manual, made from the same definitions as `--help`.

mod markdown;
mod roff;

use std::path::PathBuf;

use clap::{Command, CommandFactory};
use larder_core::{Error, ErrorKind, Result, files};

use crate::cli::Cli;
use crate::terminal;

/// Print a man page, or write them all
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder man | man -l -
  larder man store gc | man -l -
  larder man --dir ~/.local/share/man/man1
  larder man --markdown > docs/commands.md")]
pub struct Man {
    /// The command whose page to print
    #[arg(conflicts_with_all = ["dir", "markdown"])]
    command: Vec<String>,

    /// Write larder.1 and a page for each command to DIR
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,

    /// Print the reference of all commands as Markdown
    #[arg(long, conflicts_with = "dir")]
    markdown: bool,
}

impl Man {
    pub fn run(self) -> Result<()> {
        let mut top = public().disable_help_subcommand(true);
        top.build();
        let commands = with_descendants(&top);
        if self.markdown {
            return terminal::print(markdown::reference(&commands));
        }
        if let Some(directory) = &self.dir {
            return commands.iter().try_for_each(|command| {
                let file = format!("{}.1", full_name(command).replace(' ', "-"));
                files::update(&directory.join(file), roff::page(command)?)
            });
        }
        let name = [&["larder".to_owned()], &self.command[..]].concat().join(" ");
        match commands.iter().find(|command| full_name(command) == name) {
            Some(command) => terminal::print(roff::page(command)?),
            None => Err(Error::new(ErrorKind::Usage, format_args!("there is no command `{name}`"))),
        }
    }
}

/// The command line without the commands that only larder itself runs.
pub fn public() -> Command {
    let all = Cli::command();
    let public = Command::new("larder")
        .version(env!("CARGO_PKG_VERSION"))
        .about(all.get_about().cloned().unwrap_or_default())
        .after_help(all.get_after_help().cloned().unwrap_or_default());
    let commands = all.get_subcommands().filter(|command| !command.is_hide_set());
    public.args(all.get_arguments()).subcommands(commands).subcommand_required(true)
}

fn with_descendants(command: &Command) -> Vec<&Command> {
    let children = command.get_subcommands().filter(|child| !child.is_hide_set());
    [command].into_iter().chain(children.flat_map(with_descendants)).collect()
}

/// Such as `larder store gc`.
fn full_name(command: &Command) -> &str {
    command.get_bin_name().unwrap_or(command.get_name())
}

fn usage(command: &Command) -> String {
    let usage = command.clone().render_usage().to_string();
    usage.trim_start_matches("Usage: ").lines().map(str::trim).collect::<Vec<_>>().join("\n")
}

/// The lines that follow the options in `--help`, less their heading and indentation.
fn examples(command: &Command) -> Option<String> {
    let text = command.get_after_long_help().or(command.get_after_help())?.to_string();
    let lines = text.lines().filter(|line| !matches!(*line, "Examples:" | "Example:"));
    Some(lines.map(|line| format!("{}\n", line.strip_prefix("  ").unwrap_or(line))).collect())
}
