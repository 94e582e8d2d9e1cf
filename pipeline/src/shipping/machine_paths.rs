//! What a shipped library holds in place of its conda environment's path.
//!
//! conda writes the environment's path into a library's strings, and fills each string up with
//! zeros. Certificates, settings and data then come from the machine that runs the program. Code
//! does not, since the machine's plug-ins were built for another version. Only root can create any
//! of the new paths.

use memchr::{memchr, memmem};

/// A path below the environment, and what takes its place. The first row that fits counts.
const PLACES: [(&str, &str); 6] = [
    ("/ssl/cacert.pem", "/etc/ssl/certs/ca-certificates.crt"),
    ("/ssl", "/etc/ssl"),
    ("/etc", "/etc"),
    ("/var", "/var"),
    ("/share", "/usr/share"),
    ("", "/nonexistent"),
];

/// Replaces each `prefix` in a library. The result does not depend on what the prefix was.
pub(super) fn replace(library: &mut [u8], prefix: &[u8]) {
    let mut done = 0;
    while let Some(distance) = memmem::find(&library[done..], prefix) {
        let rest = &mut library[done + distance..];
        let length = memchr(0, rest).unwrap_or(rest.len()).max(1);
        let mut text = replace_in_text(&rest[..length], prefix);
        // A path in the store is longer than any row needs.
        text.resize(length, 0);
        rest[..length].copy_from_slice(&text);
        done += distance + length;
    }
}

fn replace_in_text(mut text: &[u8], prefix: &[u8]) -> Vec<u8> {
    let mut result = Vec::new();
    while let Some(start) = memmem::find(text, prefix) {
        result.extend(&text[..start]);
        text = &text[start + prefix.len()..];
        let fitting = PLACES.iter().find_map(|(old, new)| {
            let rest = text.strip_prefix(old.as_bytes())?;
            let is_whole_name = !rest.first().is_some_and(u8::is_ascii_alphanumeric);
            (is_whole_name || old.is_empty()).then_some((new, rest))
        });
        if let Some((new, rest)) = fitting {
            result.extend(new.as_bytes());
            text = rest;
        }
    }
    [&result, text].concat()
}

#[test]
fn the_result_is_the_same_from_any_store() {
    for (old, new) in [
        ("@/ssl/cacert.pem", "/etc/ssl/certs/ca-certificates.crt"),
        ("OPENSSLDIR: \"@/ssl\"", "OPENSSLDIR: \"/etc/ssl\""),
        ("@/etc/krb5.conf:@/share/x", "/etc/krb5.conf:/usr/share/x"),
        ("@/lib/ossl-modules", "/nonexistent/lib/ossl-modules"),
        ("@/variants", "/nonexistent/variants"),
        ("@", "/nonexistent"),
    ] {
        let padded = |text: &str| format!("\u{7f}\0{text:\0<200}next").into_bytes();
        for prefix in ["/s/cache/conda/libraries-0/prefix", "/home/a user/cache/conda/b-1/prefix"] {
            let mut library = padded(&old.replace('@', prefix));
            replace(&mut library, prefix.as_bytes());
            assert_eq!(library, padded(new), "{old}");
        }
    }
}
