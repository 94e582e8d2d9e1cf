//! Words for a line that a POSIX shell runs.

/// `text` as one word, whatever it holds.
pub fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}
