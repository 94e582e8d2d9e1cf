//! `larder key`.

use std::path::PathBuf;
use std::sync::Arc;

use larder_core::{Error, Level, Reporter, Result, settings};
use larder_providers::binaries::SigningKey;

use crate::terminal;

/// Make or show the key with which `push --binaries` signs built packages
#[derive(clap::Args)]
#[command(after_help = "\
Both commands print the public key, for `trusted-keys` under [binaries] in a client's own settings.

Examples:
  larder key new
  larder key show ci-key.pem")]
pub struct Key {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Write a new secret key, and print its public key
    New {
        /// [default: $XDG_CONFIG_HOME/larder/signing-key.pem]
        file: Option<PathBuf>,
    },
    /// Print the public key of a secret key
    Show {
        /// [default: $XDG_CONFIG_HOME/larder/signing-key.pem]
        file: Option<PathBuf>,
    },
}

impl Key {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let key = match self.action {
            Action::New { file } => {
                let file = or_default(file)?;
                let key = SigningKey::create(&file)?;
                reporter.say(Level::Status, &format!("Wrote the secret key to {}", file.display()));
                key
            }
            Action::Show { file } => read(file)?,
        };
        terminal::print(format!("{}\n", key.public()))
    }
}

pub fn read(file: Option<PathBuf>) -> Result<SigningKey> {
    SigningKey::read(&or_default(file)?)
}

fn or_default(file: Option<PathBuf>) -> Result<PathBuf> {
    file.or_else(|| Some(settings::user_directory()?.join("signing-key.pem"))).ok_or_else(|| {
        Error::invalid("there is no home directory to keep a key in").hint("name the key's file")
    })
}
