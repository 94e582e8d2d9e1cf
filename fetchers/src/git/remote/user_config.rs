//! The user's own git settings, as a clone in the build directory would see them. They say how to
//! reach a remote. Of a checkout's files, they can only leave out those in LFS.

use std::env;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use gix::config::{File, Source};
use larder_core::settings::variable;
use larder_core::{Access, Error, Result};

use super::includes::Includes;
use super::process;
use crate::Context;
use crate::git::config::{Config, Setting, is_true};

static ENVIRONMENT: LazyLock<Result<Config>> = LazyLock::new(read_environment);

pub struct UserConfig {
    /// The settings in the system's file and the user's, with each include replaced by its content.
    pub files: Config,
    /// The settings from `GIT_CONFIG_COUNT`, and from `git -c` if git started larder.
    pub environment: Config,
    /// Whether a file has an `includeIf`, so that git would read other settings in another place.
    pub has_conditions: bool,
    pub has_system_file: bool,
}

impl UserConfig {
    /// The settings for a clone of `url`.
    pub fn load(cx: &Context, url: &str) -> Result<Self> {
        Self::read(cx, url).map_err(|error| error.context("cannot read git's settings"))
    }

    fn read(cx: &Context, url: &str) -> Result<Self> {
        let build = cx.build_directory().map_or_else(|| cx.project.join("build"), Into::into);
        let mut includes = Includes::new(build.join("_deps/src/.git"), url);
        let system = system_file().filter(|path| path.is_file());
        let own = [Source::Git, Source::User]
            .map(|own| own.storage_location(&mut |name| env::var_os(name)));
        let mut paths: Vec<_> = system.iter().cloned().chain(own.into_iter().flatten()).collect();
        // With `GIT_CONFIG_GLOBAL`, both of the user's places are that one file.
        paths.dedup();
        let mut files = Config::default();
        for path in paths {
            files.0.extend(includes.read(&path)?.0);
        }
        let environment = includes.expand(ENVIRONMENT.clone()?, None)?;
        let (has_conditions, has_system_file) = (includes.met_condition, system.is_some());
        Ok(Self { files, environment, has_conditions, has_system_file })
    }

    /// These settings and a declaration's, in git's order of precedence.
    pub fn with_declared(&self, access: &Access) -> Config {
        Config([&self.files.0[..], &Config::declared(access).0, &self.environment.0].concat())
    }
}

/// Each installation of git has its own file. Asking git for it would cost more than a small fetch.
fn system_file() -> Option<PathBuf> {
    if env::var("GIT_CONFIG_NOSYSTEM").is_ok_and(|value| is_true(&value)) {
        return None;
    }
    let beside_program = || {
        let path = env::var_os("PATH")?;
        let directory =
            env::split_paths(&path).find(|directory| directory.join("git").is_file())?;
        Some(directory.parent()?.join("etc/gitconfig")).filter(|file| file.is_file())
    };
    let usual = || larder_os::machine::settings_directory().join("gitconfig");
    Some(variable("GIT_CONFIG_SYSTEM").or_else(beside_program).unwrap_or_else(usual))
}

fn read_environment() -> Result<Config> {
    if variable("GIT_CONFIG_PARAMETERS").is_none() {
        let file = File::from_env(Default::default()).map_err(Error::invalid)?;
        return Ok(file.as_ref().map(Config::from_file).unwrap_or_default());
    }
    // That variable's format is private to git, so git is asked to list it.
    let mut git = process::git();
    git.args(["config", "--list", "--null", "--no-includes"]).current_dir("/");
    git.env("GIT_CONFIG_NOSYSTEM", "1").env("GIT_CONFIG_GLOBAL", larder_os::files::NULL_DEVICE);
    let list = process::run(git, Duration::from_secs(60))?;
    let settings = list.split_terminator('\0').filter_map(|item| {
        let (key, value) = item.split_once('\n').unwrap_or((item, "true"));
        Setting::with_key(key, value)
    });
    Ok(Config(settings.collect()))
}
