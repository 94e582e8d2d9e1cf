//! `include` and `includeIf` in git's settings, for a clone that does not exist.
//!
//! gix needs the conditions in one spelling, and the remote in the same file as its condition.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use gix::glob::wildmatch::Mode;
use larder_core::{Error, IoContext, Result, files};

use crate::git::config::{Config, Setting};

/// As in git.
const DEEPEST: usize = 10;

pub struct Includes<'a> {
    git_directory: PathBuf,
    url: &'a str,
    depth: usize,
    /// Whether any `includeIf` was read, whatever came of it.
    pub met_condition: bool,
}

impl<'a> Includes<'a> {
    /// For a clone of `url` whose `.git` would be `git_directory`.
    pub fn new(git_directory: PathBuf, url: &'a str) -> Self {
        Self { git_directory, url, depth: 0, met_condition: false }
    }

    /// The settings of a file and of those that it includes. A missing file has none.
    pub fn read(&mut self, path: &Path) -> Result<Config> {
        use io::ErrorKind::{NotADirectory, NotFound, PermissionDenied};
        let bytes = match fs::read(path) {
            // Git passes over a home directory that it may not enter, as after `su`.
            Err(cause) if matches!(cause.kind(), NotFound | NotADirectory | PermissionDenied) => {
                return Ok(Config::default());
            }
            bytes => bytes.at("read", path)?,
        };
        self.expand(Config::parse(&path.to_string_lossy(), &bytes)?, path.parent())
    }

    /// Replaces each include by its settings. Relative paths start from `base`.
    pub fn expand(&mut self, config: Config, base: Option<&Path>) -> Result<Config> {
        let mut settings = Vec::new();
        for setting in config.0 {
            let Setting { section, subsection, name, value } = &setting;
            let applies = match (section.as_str(), subsection, name.as_str()) {
                ("include", None, "path") => true,
                ("includeif", Some(condition), "path") => {
                    self.met_condition = true;
                    self.holds(condition, base)
                }
                _ => {
                    settings.push(setting);
                    continue;
                }
            };
            if !applies {
                continue;
            }
            if self.depth == DEEPEST {
                let message = format!("its includes nest more than {DEEPEST} deep at {value}");
                return Err(Error::invalid(message));
            }
            self.depth += 1;
            settings.extend(self.read(&base.unwrap_or(Path::new("")).join(from_home(value)))?.0);
            self.depth -= 1;
        }
        Ok(Config(settings))
    }

    /// A clone is on no branch while it fetches, so `onbranch:` never holds.
    fn holds(&self, condition: &str, base: Option<&Path>) -> bool {
        match condition.split_once(':') {
            Some(("gitdir", pattern)) => self.is_in(pattern, base, Mode::empty()),
            Some(("gitdir/i", pattern)) => self.is_in(pattern, base, Mode::IGNORE_CASE),
            Some(("hasconfig", rest)) => (rest.strip_prefix("remote.*.url:"))
                .is_some_and(|pattern| matches(pattern, self.url, Mode::empty())),
            _ => false,
        }
    }

    fn is_in(&self, pattern: &str, base: Option<&Path>, mode: Mode) -> bool {
        let below = |directory: Option<PathBuf>, rest: &str| {
            let directory = directory.iter().flat_map(|path| both_spellings(path));
            directory.map(|path| format!("{}/{rest}", path.trim_end_matches('/'))).collect()
        };
        let patterns: Vec<String> = match pattern.split_once('/') {
            Some(("~", rest)) => below(env::home_dir(), rest),
            Some((".", rest)) => below(base.map(Path::to_owned), rest),
            Some(("", _)) => vec![pattern.to_owned()],
            _ => vec![format!("**/{pattern}")],
        };
        let places = both_spellings(&self.git_directory);
        patterns.iter().any(|pattern| {
            let pattern = format!("{pattern}{}", if pattern.ends_with('/') { "**" } else { "" });
            places.iter().any(|place| matches(&pattern, place, mode))
        })
    }
}

/// A path as it is written, and with the links resolved in the part of it that exists.
fn both_spellings(path: &Path) -> Vec<String> {
    let resolved = path.ancestors().find_map(|start| {
        Some(files::canonicalize(start).ok()?.join(path.strip_prefix(start).ok()?))
    });
    let paths = resolved.iter().map(PathBuf::as_path).chain([path]);
    paths.map(files::spell).collect()
}

fn matches(pattern: &str, text: &str, mode: Mode) -> bool {
    gix::glob::wildmatch(pattern.into(), text.into(), mode | Mode::NO_MATCH_SLASH_LITERAL)
}

/// A path from git's settings, where `~/` stands for the home directory.
pub fn from_home(path: &str) -> PathBuf {
    match (path.strip_prefix("~/"), env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => path.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conditions_hold_as_they_do_in_git() {
        let url = "https://example.com/org/dep.git";
        let includes = Includes::new("/nowhere/Work/app/build/_deps/src/.git".into(), url);
        for (condition, expected) in [
            ("gitdir:/nowhere/Work/", true),
            ("gitdir:/nowhere/Work", false),
            ("gitdir:/nowhere/work/", false),
            ("gitdir/i:/nowhere/work/", true),
            ("gitdir:Work/app/", true),
            ("gitdir:ork/app/", false),
            ("gitdir:/nowhere/*/build/", false),
            ("gitdir:./Work/", true),
            ("gitdir:/nowhere/Work/app/.git", false),
            ("hasconfig:remote.*.url:https://example.com/**", true),
            ("hasconfig:remote.*.url:https://example.com/*", false),
            ("onbranch:**", false),
            ("unknown", false),
        ] {
            assert_eq!(
                includes.holds(condition, Some("/nowhere".as_ref())),
                expected,
                "{condition}"
            );
        }
    }
}
