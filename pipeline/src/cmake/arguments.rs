//! Reads the little of a `cmake` command line that larder needs, and keeps the rest as it is.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use larder_core::{Error, ErrorKind, IoContext, Result, files};

use super::presets::Preset;

/// Options whose value may be the next argument.
const WITH_VALUE: &[&str] = &[
    "-S",
    "-B",
    "-C",
    "-D",
    "-U",
    "-G",
    "-T",
    "-A",
    "-P",
    "-W",
    "-LR",
    "-LRA",
    "-LRH",
    "-LRAH",
    "--preset",
    "--presets-file",
    "--toolchain",
    "--install-prefix",
    "--project-file",
    "--graphviz",
    "--log-level",
    "--loglevel",
    "--debug-find-pkg",
    "--debug-find-var",
    "--debugger-pipe",
    "--debugger-dap-log",
    "--sarif-output",
    "--trace-format",
    "--trace-source",
    "--trace-redirect",
    "--profiling-format",
    "--profiling-output",
];

/// Options with which `cmake` does something other than one configure.
const OTHER_MODES: &[&str] = &[
    "-E",
    "-N",
    "-P",
    "-help",
    "-usage",
    "-version",
    "--build",
    "--copyright",
    "--find-package",
    "--install",
    "--list-presets",
    "--open",
    "--print-config-dir",
    "--system-information",
    "--version",
    "--workflow",
];

/// Whether this argument makes `cmake` do something other than one configure.
pub fn is_other_mode(argument: &str) -> bool {
    let option = argument.split('=').next().unwrap_or(argument);
    // With a value, `-H` is the old name of `-S`.
    argument == "-H"
        || OTHER_MODES.contains(&option)
        || option.starts_with("--help-")
        || option.starts_with("-P")
}

/// Whether the argument after this one is its value.
pub fn takes_value(argument: &str) -> bool {
    WITH_VALUE.contains(&argument)
}

#[derive(Clone, Debug, Default)]
pub struct Arguments {
    pub source: Option<PathBuf>,
    pub build: Option<PathBuf>,
    pub preset: Option<String>,
    /// The `-D` names and values, in order.
    pub definitions: Vec<(String, String)>,
    /// Every argument except the two directories and the preset.
    pub rest: Vec<OsString>,
}

impl Arguments {
    pub fn parse(words: impl IntoIterator<Item = impl Into<OsString>>) -> Result<Self> {
        let mut parsed = Self::default();
        // The last path that is neither a source directory nor a build directory yet.
        let mut unused = None;
        let mut words = words.into_iter().map(Into::<OsString>::into);
        while let Some(word) = words.next() {
            let text = word.to_string_lossy().into_owned();
            let (option, value, given) = if takes_value(&text) {
                let value = words.next().ok_or_else(|| needs_value(&text))?;
                (text.as_str(), value.to_string_lossy().into_owned(), vec![word, value])
            } else {
                let (option, value) = match text.split_at_checked(2) {
                    _ if !text.starts_with('-') => ("", text.as_str()),
                    Some(("--", _)) => text.split_once('=').unwrap_or((&text, "")),
                    Some((option, rest)) => (option, rest.strip_prefix('=').unwrap_or(rest)),
                    None => (text.as_str(), ""),
                };
                (option, value.to_owned(), vec![word])
            };
            match option {
                "" if value.is_empty() => {}
                "" if Path::new(&value).is_file() && value.ends_with("CMakeCache.txt") => {
                    parsed.build.get_or_insert(Path::new(&value).with_file_name("."));
                }
                "" if Path::new(&value).is_file() && value.ends_with("CMakeLists.txt") => {
                    parsed.source = Some(Path::new(&value).with_file_name("."));
                }
                "-H" if !value.is_empty() => parsed.source = Some(value.into()),
                "" if Path::new(&value).join("CMakeCache.txt").is_file()
                    && !Path::new(&value).join("CMakeLists.txt").is_file() =>
                {
                    parsed.build.get_or_insert(value.into());
                }
                "" if !Path::new(&value).join("CMakeLists.txt").is_file() => {
                    unused = Some(PathBuf::from(value));
                }
                "-S" | "-B" if value.is_empty() => return Err(needs_value(option)),
                "" | "-S" => parsed.source = Some(value.into()),
                "-B" => parsed.build = Some(value.into()),
                "--preset" => parsed.preset = Some(value),
                _ => {
                    if let Some((name, value)) = value.split_once('=').filter(|_| option == "-D") {
                        let name = name.split_once(':').map_or(name, |(name, _)| name);
                        parsed.definitions.push((name.to_owned(), value.to_owned()));
                    }
                    parsed.rest.extend(given);
                }
            }
        }
        let is_empty = |path: &PathBuf| files::children(path).is_ok_and(|it| it.is_empty());
        if parsed.source.is_none() {
            parsed.source = unused;
        } else if parsed.build.is_none() {
            parsed.build = unused.filter(is_empty);
        }
        Ok(parsed)
    }

    /// The value of the last `-G`.
    pub(crate) fn generator(&self) -> Option<&str> {
        let words: Vec<_> = self.rest.iter().filter_map(|word| word.to_str()).collect();
        words.iter().enumerate().rev().find_map(|(index, word)| match word.strip_prefix("-G")? {
            "" => words.get(index + 1).copied(),
            attached => Some(attached),
        })
    }

    pub fn has(&self, flag: &str) -> bool {
        self.rest.iter().any(|word| word == flag)
    }

    /// The last value of a long option, in either spelling.
    pub(crate) fn value(&self, option: &str) -> Option<&str> {
        let word = |index: usize| self.rest.get(index)?.to_str();
        (0..self.rest.len()).rev().find_map(|index| match word(index)?.strip_prefix(option)? {
            "" => word(index + 1),
            joined => joined.strip_prefix('='),
        })
    }

    /// The value that these arguments, or else the preset, give a cache variable.
    pub fn definition<'a>(&'a self, preset: Option<&'a Preset>, name: &str) -> Option<&'a str> {
        let given = self.definitions.iter().rev().find(|(known, _)| known == name);
        given.map(|(_, value)| value).or_else(|| preset?.variables.get(name)).map(String::as_str)
    }

    /// Refuses a long option that `cmake` does not have either, so that a typo is a usage error.
    pub fn check(&self, cmake: &Path) -> Result<()> {
        for (word, option) in self.doubtful_options() {
            if is_unknown(cmake, word)? {
                let message = format!("neither larder nor CMake has the option `{option}`");
                return Err(Error::new(ErrorKind::Usage, message));
            }
        }
        Ok(())
    }

    /// Whether [`Self::check`] would run CMake.
    pub(crate) fn needs_check(&self) -> bool {
        self.doubtful_options().next().is_some()
    }

    /// Each long option that larder does not know, with its value and without.
    fn doubtful_options(&self) -> impl Iterator<Item = (&str, &str)> {
        let words = self.rest.iter().filter_map(|word| word.to_str());
        // To try `--debugger` would be to wait for one.
        let is_tried =
            |word: &&str| word.starts_with("--") && !["--fresh", "--debugger"].contains(word);
        let options =
            words.filter(is_tried).map(|word| (word, word.split('=').next().unwrap_or(word)));
        options.filter(|(_, option)| !takes_value(option))
    }
}

fn needs_value(option: &str) -> Error {
    Error::new(ErrorKind::Usage, format_args!("`{option}` needs a value"))
}

/// `--help` leaves out deprecated options, so CMake is given the word, with `-N` to do nothing.
fn is_unknown(cmake: &Path, word: &str) -> Result<bool> {
    let scratch = tempfile::tempdir().doing("make a temporary directory")?;
    let mut command = Command::new(cmake);
    let output = command.args([word, "-N"]).current_dir(&scratch).output().at("run", cmake)?;
    Ok(String::from_utf8_lossy(&output.stderr).contains("Unknown argument"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Arguments {
        Arguments::parse(line.split_whitespace()).unwrap()
    }

    #[test]
    fn the_directories_and_the_preset_are_taken_out_in_each_spelling() {
        for (line, source, build, preset, rest) in [
            ("-S a -B b", Some("a"), Some("b"), None, ""),
            ("-Sa -B=b -G Ninja", Some("a"), Some("b"), None, "-G Ninja"),
            ("a --preset p -Wno-dev", Some("a"), None, Some("p"), "-Wno-dev"),
            ("--preset=p --fresh", None, None, Some("p"), "--fresh"),
            ("--toolchain t.cmake -C -B", None, None, None, "--toolchain t.cmake -C -B"),
        ] {
            let parsed = parse(line);
            assert_eq!(parsed.source.as_deref(), source.map(Path::new), "{line}");
            assert_eq!(parsed.build.as_deref(), build.map(Path::new), "{line}");
            assert_eq!(parsed.preset.as_deref(), preset, "{line}");
            assert_eq!(parsed.rest, Vec::from_iter(rest.split_whitespace()), "{line}");
        }
    }

    #[test]
    fn the_last_definition_wins_and_beats_the_preset() {
        let preset =
            Preset { variables: [("A".into(), "preset".into())].into(), ..Preset::default() };
        for (line, expected) in [
            ("", "preset"),
            ("-DAB=1", "preset"),
            ("-DA=", ""),
            ("-DA=1 -D A=2", "2"),
            ("-DA:STRING=x=y", "x=y"),
        ] {
            assert_eq!(parse(line).definition(Some(&preset), "A"), Some(expected), "{line}");
        }
    }

    #[test]
    fn an_option_without_its_value_is_a_usage_error() {
        assert_eq!(Arguments::parse(["-B"]).unwrap_err().kind(), ErrorKind::Usage);
    }
}
