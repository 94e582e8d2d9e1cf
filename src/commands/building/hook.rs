//! `larder hook`, which only the files in a build directory's `.larder/` run.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use larder_core::{Error, Reporter, Result};
use larder_pipeline::commands::hook;
use larder_pipeline::compiler_cache;

use crate::terminal;

#[derive(clap::Args)]
pub struct Hook {
    state: PathBuf,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Ask,
    Attach {
        #[arg(long)]
        shell: Option<u32>,
    },
    Host {
        process: u32,
        #[arg(long)]
        configures: bool,
        #[arg(long)]
        reports: bool,
    },
    Detach,
    Enter,
    Share {
        tool: u32,
    },
    Serve {
        tool: u32,
    },
    Open,
    Cmake {
        #[arg(last = true)]
        arguments: Vec<OsString>,
    },
    Compile {
        cache: PathBuf,
        root: PathBuf,
        /// Every source is a dependency's
        #[arg(long)]
        all: bool,
        /// The sources in this directory are dependencies'
        #[arg(long)]
        below: Option<PathBuf>,
        #[arg(last = true)]
        words: Vec<OsString>,
    },
    Link {
        #[arg(last = true)]
        command: Vec<OsString>,
    },
    Ship {
        request: PathBuf,
    },
    Step {
        file: String,
        step: String,
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        command: Vec<String>,
    },
}

impl Hook {
    /// A host runs in the background with no terminal, so it logs to the build directory.
    pub fn log_file(&self) -> Option<PathBuf> {
        matches!(self.action, Action::Host { .. } | Action::Serve { .. })
            .then(|| self.state.join("host.log"))
    }

    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let has_log_file = self.log_file().is_some();
        let log = |error: &Error| {
            if has_log_file {
                tracing::error!("{error}");
            }
        };
        let share = |action| hook::share(self.state.clone(), action).inspect_err(log);
        let action = match self.action {
            Action::Share { tool } => return share(hook::Sharing::Start { tool }),
            Action::Serve { tool } => {
                tracing::info!("starting a host for process {tool}");
                return share(hook::Sharing::Serve { tool });
            }
            Action::Open => return share(hook::Sharing::Open),
            Action::Ask => hook::Action::Ask,
            Action::Attach { shell } => hook::Action::Attach { shell },
            Action::Enter => match hook::enter(self.state)? {
                Some(shell) => std::process::exit(shell.cast_signed()),
                None => return Ok(()),
            },
            Action::Host { process, configures, reports } => {
                tracing::info!("starting a host for process {process}");
                if reports {
                    return hook::host_and_report(self.state, process, &**reporter);
                }
                hook::Action::Host { process, configures }
            }
            Action::Detach => hook::Action::Detach,
            Action::Cmake { arguments } => hook::Action::Cmake(arguments),
            Action::Compile { cache, root, all, below, words } => {
                // The session has the environment in which the cache must run.
                share(hook::Sharing::Open)?;
                let is_dependency =
                    |source: &Path| all || below.as_ref().is_some_and(|it| source.starts_with(it));
                let build = self.state.parent().unwrap_or(&self.state);
                return compiler_cache::launch(&cache, &root, build, is_dependency, &words);
            }
            Action::Link { command } => hook::link(command, &**reporter)?.repeat(),
            Action::Ship { request } => {
                return terminal::print(hook::ship(self.state, &request, &**reporter)?);
            }
            Action::Step { file, step, command } => hook::Action::Step { file, step, command },
        };
        let outcome = hook::act(self.state, action, reporter).inspect_err(log)?;
        terminal::print(outcome.output)?;
        if !outcome.succeeded {
            // The larder that started the run prints the whole error.
            std::process::exit(1);
        }
        Ok(())
    }
}
