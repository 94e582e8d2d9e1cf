//! Words for a line that Windows' `cmd.exe` runs.

/// `text` as one argument of a program that reads its command line as Microsoft's C library does.
/// Like CMake, it leaves a plain word alone, and a `%NAME%` for `cmd.exe` to replace.
pub fn quote(text: &str) -> String {
    let needs_quotes = |c: char| c.is_whitespace() || "'#&<>|^\"".contains(c);
    if !text.is_empty() && !text.contains(needs_quotes) {
        return text.to_owned();
    }
    let mut quoted = String::from('"');
    // Backslashes are special only before a quote, where each must be doubled.
    let mut backslashes = 0;
    for c in text.chars() {
        if c == '"' {
            quoted.push_str(&"\\".repeat(backslashes));
            // Unlike `\"`, two quotes leave `cmd.exe` inside the quoted text.
            quoted.push('"');
        }
        backslashes = if c == '\\' { backslashes + 1 } else { 0 };
        quoted.push(c);
    }
    quoted + &"\\".repeat(backslashes) + "\""
}

#[test]
fn a_word_is_quoted_as_the_c_library_reads_it() {
    for (text, expected) in [
        (r"C:\a\b.exe", r"C:\a\b.exe"),
        ("", r#""""#),
        ("a b", r#""a b""#),
        ("a&b", r#""a&b""#),
        (r"C:\a b\", r#""C:\a b\\""#),
        (r#"say "a&b""#, r#""say ""a&b""""#),
        (r#"a\"b"#, r#""a\\""b""#),
    ] {
        assert_eq!(quote(text), expected);
    }
}
