//! Runs a command to its end, and checks what it said. A failed check shows all of its output.

use std::fmt;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use super::windows;

/// Only there to turn a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(900);

pub struct Outcome {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
    command: String,
}

pub trait Run {
    fn run(&mut self) -> Outcome;
}

impl Run for Command {
    fn run(&mut self) -> Outcome {
        let words = std::iter::once(self.get_program()).chain(self.get_args());
        let command = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
        // Files, not pipes, so that a child left running cannot hold the test up.
        let [stdout, stderr] = [(); 2].map(|()| tempfile::tempfile().unwrap());
        self.stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
        let mut child = self.spawn().unwrap_or_else(|error| panic!("`{command}`: {error}"));
        let pid = Pid::from_child(&child);
        let (running, ended) = mpsc::channel::<()>();
        thread::spawn(move || {
            if ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                // This fails only if the child has just ended by itself.
                kill_process(pid, Signal::KILL).unwrap_or_default();
            }
        });
        let status = child.wait().unwrap();
        drop(running);
        let mut streams = [stdout, stderr].map(text);
        if windows::is_under_wine(self) {
            streams = streams.map(|text| windows::as_on_linux(&text));
        }
        let [stdout, stderr] = streams;
        Outcome { status, stdout, stderr, command }
    }
}

fn text(mut file: File) -> String {
    let mut bytes = Vec::new();
    file.rewind().unwrap();
    file.read_to_end(&mut bytes).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert!(self.status.success(), "expected success\n{self}");
        self
    }

    /// Ended by itself with a status other than 0, and without a panic.
    #[track_caller]
    pub fn fails(self) -> Self {
        let failed = self.status.code().is_some_and(|code| code != 0);
        assert!(failed && !self.stderr.contains("panicked at"), "expected a failure\n{self}");
        self
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert!(self.status.code() == Some(code), "expected exit status {code}\n{self}");
        self
    }

    /// Either stream holds `text`, however its lines are wrapped.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.holds(text), "expected the output to hold {text:?}\n{self}");
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(!self.holds(text), "expected the output not to hold {text:?}\n{self}");
        self
    }

    /// All of standard output, compared as [`assert_matches`] does.
    #[track_caller]
    pub fn stdout_is(self, expected: &str) -> Self {
        self.compare(&self.stdout, expected);
        self
    }

    #[track_caller]
    pub fn stderr_is(self, expected: &str) -> Self {
        self.compare(&self.stderr, expected);
        self
    }

    /// Exit status 1, with this as standard error from the last line that starts with `error:`.
    #[track_caller]
    pub fn fails_with(self, expected: &str) -> Self {
        let start = self.stderr.rfind("\nerror: ").map_or(0, |newline| newline + 1);
        self.compare(&self.stderr[start..], expected);
        self.exits(1)
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        match serde_json::from_str(&self.stdout) {
            Ok(value) => value,
            Err(error) => panic!("expected JSON: {error}\n{self}"),
        }
    }

    /// Standard output without the white space around it.
    pub fn line(&self) -> String {
        self.stdout.trim().to_owned()
    }

    pub fn holds(&self, text: &str) -> bool {
        let unwrap = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        [&self.stdout, &self.stderr].iter().any(|stream| unwrap(stream).contains(&unwrap(text)))
    }

    #[track_caller]
    fn compare(&self, actual: &str, expected: &str) {
        let actual = mask(actual);
        assert!(matches(&actual, expected), "expected:\n{expected}\n\nfound:\n{actual}\n\n{self}");
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { status, stdout, stderr, command } = self;
        write!(f, "$ {command}\n{status}\n--- stdout\n{stdout}--- stderr\n{stderr}---")
    }
}

/// Compares whole texts, less the blank lines around them. In `actual`, a loopback port becomes
/// `[PORT]`, a test's temporary directory `[ROOT]`, and a digest or commit `[HEX]`. In `expected`,
/// `[..]` stands for any part of a line.
#[track_caller]
pub fn assert_matches(actual: &str, expected: &str) {
    let actual = mask(actual);
    assert!(matches(&actual, expected), "expected:\n{expected}\n\nfound:\n{actual}");
}

fn matches(actual: &str, expected: &str) -> bool {
    let [actual, expected] =
        [actual, expected].map(|text| text.trim_matches('\n').lines().collect::<Vec<_>>());
    actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, e)| line_matches(a, e))
}

fn line_matches(line: &str, pattern: &str) -> bool {
    let Some((start, rest)) = pattern.split_once("[..]") else { return line == pattern };
    line.strip_prefix(start).is_some_and(|line| {
        (0..=line.len()).filter_map(|index| line.get(index..)).any(|end| line_matches(end, rest))
    })
}

fn mask(text: &str) -> String {
    let temporary = std::env::temp_dir().canonicalize().unwrap();
    let root = Path::new(&temporary).join("larder-test-").display().to_string();
    let mut masked = String::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let word_length = |text: &str| text.bytes().take_while(u8::is_ascii_alphanumeric).count();
        if let Some(after) = rest.strip_prefix(&root) {
            masked.push_str("[ROOT]");
            rest = &after[word_length(after)..];
            continue;
        }
        let (word, after) = rest.split_at(word_length(rest).max(first.len_utf8()));
        let host = masked.strip_suffix(':').map(|host| host.trim_end_matches(char::is_numeric));
        let is_port = word.bytes().all(|byte| byte.is_ascii_digit())
            && host.is_some_and(|host| host.ends_with("127.0.0.") || host.ends_with("localhost"));
        let is_hex = word.len() >= 7 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
        masked.push_str(match (is_port, is_hex) {
            (true, _) => "[PORT]",
            (_, true) => "[HEX]",
            _ => word,
        });
        rest = after;
    }
    masked
}

#[test]
fn masks_hide_only_what_varies() {
    let text = "from http://127.0.0.1:4312/a-1.2.zip:14\nsha256 9a93b2b7…, a decade";
    assert_matches(text, "from http://127.0.0.1:[PORT]/a-[..].zip:14\nsha256 [HEX]…, a decade");
    assert!(!matches(&mask(text), "from [..]"));
    assert!(!matches(&mask(text), "from [..].tar:14\n[..]"));
}
