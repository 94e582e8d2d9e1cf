//! One argument of `larder add`.

use larder_core::{Address, Error, ErrorKind, PackageName, Result};
use larder_registry_index::{Range, Version};

const GITHUB: &str = "gh:";

pub struct Wish {
    pub subject: Subject,
    pub range: Option<Range>,
}

pub enum Subject {
    /// As it was typed, and as it is compared.
    Name(String, PackageName),
    /// The URL of a git repository.
    Repository(String),
}

impl Wish {
    /// Parses `NAME`, `gh:OWNER/REPO` or a URL, each with an optional `@RANGE`.
    pub fn parse(text: &str) -> Result<Self> {
        // The `@` after a user's name has a host and a path behind it.
        let (subject, range) = match text.rsplit_once('@') {
            Some((subject, range)) if !range.contains(['/', ':']) => (subject, Some(range)),
            _ => (text, None),
        };
        let parse = || {
            let subject = parse_subject(subject)?;
            Ok(Self { subject, range: range.map(parse_range).transpose()? })
        };
        parse().map_err(|error: Error| Error::new(ErrorKind::Usage, error.message()))
    }
}

fn parse_subject(text: &str) -> Result<Subject> {
    let is_part = |part: &str| {
        !matches!(part, "" | "." | "..")
            && part.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c))
    };
    let is_path = |it: &str| it.split_once('/').is_some_and(|(a, b)| is_part(a) && is_part(b));
    let shown = Address::redact(text);
    match text.strip_prefix(GITHUB) {
        Some(path) if is_path(path) => {
            let path = path.strip_suffix(".git").unwrap_or(path);
            Ok(Subject::Repository(format!("https://github.com/{path}.git")))
        }
        Some(_) => Err(Error::invalid(format_args!("{shown:?} is not of the form gh:OWNER/REPO"))),
        None if is_path(text) => Err(Error::invalid(format_args!(
            "{text:?} is not a package's name; for a repository, write {GITHUB}{text} or its URL"
        ))),
        None if text.contains([':', '/']) => Ok(Subject::Repository(text.to_owned())),
        None => Ok(Subject::Name(text.to_owned(), text.parse()?)),
    }
}

/// A tag such as `v1.2.3` stands for that version.
fn parse_range(text: &str) -> Result<Range> {
    match text.strip_prefix('v').filter(|rest| rest.parse::<Version>().is_ok()) {
        Some(version) => format!("={version}").parse(),
        None => text.parse(),
    }
}
