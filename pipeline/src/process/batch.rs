//! Batch files for Windows' `cmd.exe`.

use larder_core::{Error, Result};

/// A text, and what `cmd.exe` replaces with that text, such as `%TMP%`.
pub(crate) struct Shorthand(pub String, pub String);

/// The line that sets a variable, or with an empty value removes it. A batch file cannot hold quotes
/// or every letter, so the first of the `shorthands` that fit stand for those parts that have any.
pub(crate) fn assignment(name: &str, value: &str, shorthands: &[Shorthand]) -> Result<String> {
    let is_plain = |text: &str| text.is_ascii() && !text.contains('"');
    let (mut line, mut rest) = (format!("@set \"{name}="), value);
    while let Some(first) = rest.chars().next() {
        let mut fitting =
            shorthands.iter().filter(|it| !is_plain(&it.0) && rest.starts_with(&it.0));
        let (length, spelling) = match (fitting.next(), first) {
            (Some(Shorthand(text, spelling)), _) => (text.len(), spelling.as_str()),
            (None, '%') => (1, "%%"),
            (None, '"' | '\r' | '\n') => {
                let problem = format!("cmd.exe cannot be given {name}, which holds {first:?}");
                return Err(Error::invalid(problem));
            }
            (None, _) => (first.len_utf8(), &rest[..first.len_utf8()]),
        };
        line.push_str(spelling);
        rest = &rest[length..];
    }
    Ok(line + "\"\r\n")
}

#[test]
fn a_value_stays_text() {
    let known =
        [(r#""D:\x""#, "%A%"), (r"C:\ж\build", "%~dp0.."), (r"C:\ж", r"%~dp0..\.."), ("C:", "%D%")];
    let known = known.map(|(text, spelling)| Shorthand(text.into(), spelling.into()));
    for (value, expected) in [
        (r"C:\a & b\50%", Some(r#"@set "A=C:\a & b\50%%""#)),
        (r#"C:\ж\build\bin;C:\ж\é;"D:\x""#, Some(r#"@set "A=%~dp0..\bin;%~dp0..\..\é;%A%""#)),
        ("", Some(r#"@set "A=""#)),
        (r#"a" & calc & "b"#, None),
        ("a\ncalc", None),
    ] {
        assert_eq!(assignment("A", value, &known).ok().as_deref().map(str::trim_end), expected);
    }
}
