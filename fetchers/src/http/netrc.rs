//! Reads logins from a `.netrc` file, as curl does.

use std::env;
use std::path::Path;

use larder_core::{Login, Result, Secret, text};

const SIZE_LIMIT: u64 = 1 << 20;

/// The first login for `host`, and for `user` if one is given. The `default` entry fits any host,
/// so it is used only where the caller allows it.
pub(super) fn find(
    file: Option<&Path>,
    host: &str,
    user: Option<&str>,
    use_default: bool,
) -> Result<Option<Login>> {
    let usual = || Some(env::home_dir()?.join(".netrc"));
    let Some(file) = file.map(Path::to_owned).or_else(usual) else { return Ok(None) };
    let text = text::read(&file, SIZE_LIMIT)?.unwrap_or_default();
    Ok(parse(&text).into_iter().find_map(|(machine, login)| {
        let fits = machine.map_or(use_default, |machine| machine.eq_ignore_ascii_case(host));
        (fits && user.is_none_or(|user| user == login.username.expose())).then_some(login)
    }))
}

/// Each entry's machine, which `default` lacks, and its login.
pub fn parse(text: &str) -> Vec<(Option<String>, Login)> {
    let mut words = Vec::new();
    let mut lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    while let Some(line) = lines.next() {
        if line.trim_start().starts_with("macdef ") {
            lines.find(|line| line.trim().is_empty());
        } else {
            split_words(line, &mut words);
        }
    }
    let blank = || Login { username: Secret::default(), password: Secret::default() };
    let mut entries = Vec::new();
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        let mut value = || words.next().unwrap_or_default();
        match (word.to_ascii_lowercase().as_str(), entries.last_mut()) {
            ("machine", _) => entries.push((Some(value()), blank())),
            ("default", _) => entries.push((None, blank())),
            ("login", Some((_, login))) => login.username = Secret::new(value()),
            ("password", Some((_, login))) => login.password = Secret::new(value()),
            _ => {}
        }
    }
    entries
}

fn split_words(line: &str, words: &mut Vec<String>) {
    let mut characters = line.chars();
    while let Some(first) = characters.find(|c| !c.is_whitespace()) {
        let mut word = String::new();
        if first == '"' {
            while let Some(c) = characters.next().filter(|&c| c != '"') {
                word.push(match (c == '\\').then(|| characters.next()).flatten() {
                    Some('n') => '\n',
                    Some('r') => '\r',
                    Some('t') => '\t',
                    escaped => escaped.unwrap_or(c),
                });
            }
        } else {
            word.push(first);
            word.extend(characters.by_ref().take_while(|c| !c.is_whitespace()));
        }
        words.push(word);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_span_lines_and_skip_comments_and_macros() {
        let text = "# machine no\nmachine a\n\tlogin me password \"x \\\"y\"\n\
                    macdef init\nmachine no\n\ndefault login any password default\n";
        let entries = parse(text);
        let found: Vec<_> = entries
            .iter()
            .map(|(host, login)| {
                (host.as_deref(), login.username.expose(), login.password.expose())
            })
            .collect();
        assert_eq!(found, [(Some("a"), "me", "x \"y"), (None, "any", "default")]);
    }
}
