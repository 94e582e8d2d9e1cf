//! A file of sources, which a module of a Flatpak manifest names in its `sources`.

use std::slice;

use larder_core::{Address, Commit, Sha256};
use serde_json::{Value, json};

use super::part::{Content, DIRECTORY, Part, identifier, remote_urls};

pub(super) fn render(parts: &[Part], code: &[(String, String)]) -> String {
    let mut sources = Vec::new();
    for Part { path, content } in parts {
        let dest = format!("{DIRECTORY}/{path}");
        match content {
            Content::Git(pin) => {
                sources.push(git(&pin.source.url, &pin.commit, &dest));
                let submodules = pin.submodules.iter();
                sources.extend(
                    submodules.map(|s| git(&s.git, &s.commit, &format!("{dest}/{}", s.path))),
                );
            }
            Content::Archive(pin, shape) => {
                let mut source = download("archive", &remote_urls(pin), &pin.sha256);
                let has_dot = shape.has_leading_dot && shape.extension.starts_with("tar");
                let levels = u8::from(shape.has_top_directory) * (1 + u8::from(has_dot));
                source["strip-components"] = levels.into();
                // The format is told from this name, since a URL may end in anything.
                source["dest-filename"] =
                    format!("{}.{}", identifier(path), shape.extension).into();
                source["dest"] = dest.into();
                sources.push(source);
            }
            Content::Whole(pin, name) => {
                let source = download("file", &remote_urls(pin), &pin.sha256);
                sources.push(named(source, &format!("{path}/{name}")));
            }
            Content::File(file) => {
                sources
                    .push(named(download("file", slice::from_ref(&file.url), &file.sha256), path));
            }
        }
    }
    let inline =
        |(path, text): &(String, String)| named(json!({"type": "inline", "contents": text}), path);
    sources.extend(code.iter().map(inline));
    larder_core::json::pretty(sources.into())
}

/// Submodules are sources of their own, since the project may want only some.
fn git(url: &Address, commit: &Commit, dest: &str) -> Value {
    let url = url.as_url();
    json!({"type": "git", "url": url, "commit": commit, "disable-submodules": true, "dest": dest})
}

fn download(kind: &str, urls: &[Address], sha256: &Sha256) -> Value {
    let mut source = json!({"type": kind, "url": urls[0], "sha256": sha256});
    if urls.len() > 1 {
        source["mirror-urls"] = json!(urls[1..]);
    }
    source
}

fn named(mut source: Value, path: &str) -> Value {
    let path = format!("{DIRECTORY}/{path}");
    if let Some((directory, name)) = path.rsplit_once('/') {
        source["dest"] = directory.into();
        source["dest-filename"] = name.into();
    }
    source
}
