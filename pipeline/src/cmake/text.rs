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
    quote(larder_core::files::spell(path))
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
        if let Some(item) = items.last_mut() {
            item.push(c);
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_splits_as_in_cmake() {
        for (list, items) in [
            ("", &[""][..]),
            ("a;b", &["a", "b"]),
            (";a;;", &["", "a", "", ""]),
            (r"a\;b;c", &["a;b", "c"]),
            ("a[b;c]d;e", &["a[b;c]d", "e"]),
            ("[[a;b];c];d", &["[[a;b];c]", "d"]),
            ("a[;b", &["a[;b"]),
            (r"a\b;c", &[r"a\b", "c"]),
        ] {
            assert_eq!(split_list(list), items, "{list}");
        }
        assert_eq!(split_list(&join_list(["a;b", "", "c"])), ["a;b", "", "c"]);
    }

    #[test]
    fn quoted_text_has_nothing_left_to_expand() {
        for (text, quoted) in [
            ("a b;c", r#""a b;c""#),
            ("${HOME} @x@", r#""\${HOME} \@x\@""#),
            (r#"a"b\c"#, r#""a\"b\\c""#),
            ("a\r\nb", r#""a\r\nb""#),
        ] {
            assert_eq!(quote(text), quoted);
        }
    }

    #[test]
    fn only_cmakes_false_constants_are_off() {
        for off in ["", "0", "off", "No", "FALSE", "n", "ignore", "NOTFOUND", "x-NOTFOUND"] {
            assert!(!is_on(off), "{off}");
        }
        for on in ["1", "ON", "yes", "00", "none", "notfound", "/a/path"] {
            assert!(is_on(on), "{on}");
        }
    }
}
