//! The `larder` command line. Only this crate prints.

mod cli;
mod cmake_arguments;
mod commands;
mod left_out;
mod log;
mod project;
mod terminal;
mod upstreams;

use std::process::ExitCode;
use std::sync::Arc;

use clap::CommandFactory;
use larder_core::{Error, ErrorKind, Level, Reporter};

use cli::Cli;
use terminal::Terminal;

#[global_allocator]
static ALLOCATOR: larder_os::Allocator = larder_os::Allocator;

fn main() -> ExitCode {
    if let Some(error) = larder_pipeline::commands::hook::stand_in() {
        Terminal::new(false).say(Level::Error, &error.to_string());
        return ExitCode::FAILURE;
    }
    larder_pipeline::process::avoid_stale_temporary_directory();
    let Cli { verbosity, command } = Cli::read();
    let terminal = Arc::new(Terminal::new(verbosity.quiet));
    let reporter: Arc<dyn Reporter> = terminal.clone();
    let result = log::start(verbosity, command.log_file(), &terminal)
        .and_then(|()| command.run(&reporter, Cli::command));
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            reporter.say(Level::Error, &error.to_string());
            ExitCode::from(exit_status(&error))
        }
    }
}

fn exit_status(error: &Error) -> u8 {
    match larder_pipeline::interruption() {
        Some(signal) => 128 + signal,
        None if error.kind() == ErrorKind::Usage => 2,
        None => 1,
    }
}
