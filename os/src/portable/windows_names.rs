//! The names that Windows cannot hold, or would take for something else.

/// Each names a device in every directory, also with an extension.
const DEVICES: [&str; 6] = ["aux", "con", "conin$", "conout$", "nul", "prn"];

/// Why Windows cannot have a file of this name, if it cannot.
pub fn objection(name: &[u8]) -> Option<String> {
    let Ok(name) = str::from_utf8(name) else {
        return Some("Windows has no names that are not Unicode".into());
    };
    if name.chars().any(|c| c < ' ') {
        return Some("Windows allows no control character in a name".into());
    }
    if let Some(sign) = name.chars().find(|&c| r#"\/:*?"<>|"#.contains(c)) {
        return Some(format!("Windows allows no '{sign}' in a name"));
    }
    if name.ends_with(['.', ' ']) {
        return Some("Windows drops a dot or a space from the end of a name".into());
    }
    let stem = name.split('.').next().unwrap_or_default().trim_end_matches(' ').to_lowercase();
    if DEVICES.contains(&stem.as_str()) || is_numbered_port(&stem) {
        return Some(format!("on Windows, `{stem}` names a device"));
    }
    name.eq_ignore_ascii_case("git~1").then(|| "on Windows, it is short for `.git`".into())
}

fn is_numbered_port(stem: &str) -> bool {
    let number = stem.strip_prefix("com").or_else(|| stem.strip_prefix("lpt"));
    number.is_some_and(|it| it.chars().count() == 1 && "123456789¹²³".contains(it))
}

#[test]
fn only_names_that_windows_cannot_hold_are_refused() {
    let refused =
        ["aux.c", "NUL", "com1.tar.gz", "LPT²", "con .h", "a:b", "c:", r"..\a", "a.", "a "];
    for name in refused.into_iter().chain(["what?", "a\nb", "GIT~1", ".git.", ".git::$DATA"]) {
        assert!(objection(name.as_bytes()).is_some(), "{name}");
    }
    assert!(objection(b"caf\xe9").is_some());
    for name in ["auxiliary.c", "a.aux", "com", "com10", "console", ".hidden", " a", "café", "a~1"]
    {
        assert_eq!(objection(name.as_bytes()), None, "{name}");
    }
}
