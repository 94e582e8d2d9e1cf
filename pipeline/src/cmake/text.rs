//! CMake's own rules for text: quoting, lists and booleans.

use std::path::Path;

/// `text` as one quoted argument that evaluates to exactly that text.
pub fn quote(text: impl AsRef<str>) -> String {
    let mut quoted = String::from('"');
    for c in text.as_ref().chars() {
        match c {
            // `@` is for projects that still have policy CMP0053 set to OLD.
            '"' | '\\' | '$' | '@' => quoted.extend(['\\', c]),
            '\n' => quoted.push_str("\\n"),
            '\r' => quoted.push_str("\\r"),
            c => quoted.push(c),
        }
    }
    quoted + "\""
}

pub fn quote_path(path: &Path) -> String {
    quote(path.to_string_lossy())
}

/// The items of a list, empty ones included. `\;` and a `;` inside brackets do not separate.
pub fn split_list(list: &str) -> Vec<String> {
    let mut items = vec![String::new()];
    let mut depth = 0i32;
    let mut rest = list.chars().peekable();
    while let Some(c) = rest.next() {
        let c = match c {
            '\\' if rest.next_if_eq(&';').is_some() => ';',
            ';' if depth == 0 => {
                items.push(String::new());
                continue;
            }
            c => c,
        };
        depth += i32::from(c == '[') - i32::from(c == ']');
        items.last_mut().into_iter().for_each(|item| item.push(c));
    }
    items
}

/// The list with these items.
pub fn join_list<S: AsRef<str>>(items: impl IntoIterator<Item = S>) -> String {
    items.into_iter().map(|item| item.as_ref().replace(';', "\\;")).collect::<Vec<_>>().join(";")
}

/// What `if(variable)` makes of a variable with this value.
pub fn is_on(value: &str) -> bool {
    let is = |word: &&str| value.eq_ignore_ascii_case(word);
    !["", "0", "OFF", "NO", "FALSE", "N", "IGNORE"].iter().any(is)
        && value != "NOTFOUND"
        && !value.ends_with("-NOTFOUND")
}
