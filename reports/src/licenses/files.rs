//! Finds the licence files of a tree, in one pass over it.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use larder_core::tree::Entry;
use larder_core::{IoContext, Result, Store, TreeDigest, files, text};
use serde::Serialize;

use super::detect;

/// The most bytes that are read of one licence file.
pub(super) const LONGEST: u64 = 1 << 20;
/// All licence files of one tree together are limited to this many times [`LONGEST`].
pub(super) const MOST_TEXTS: u64 = 64;
/// How far into a source file its `SPDX-License-Identifier` is looked for.
const HEAD: u64 = 2048;

const WORDS: [&str; 6] = ["license", "licence", "licenses", "copying", "copyright", "unlicense"];
/// How the names of files such as `LGPL.txt` and `Apache-2.0` start.
const FAMILIES: [&str; 13] = [
    "agpl", "apache", "artistic", "bsd", "bsl", "cddl", "epl", "fdl", "gfdl", "gpl", "lgpl", "mit",
    "mpl",
];
const TEXT: [&str; 4] = ["txt", "md", "rst", "markdown"];
const CODE: [&str; 24] = [
    "c", "cc", "cpp", "cxx", "h", "hh", "hpp", "hxx", "py", "sh", "pl", "js", "go", "rs", "java",
    "cmake", "in", "json", "xml", "yml", "yaml", "html", "svg", "png",
];

#[derive(Default)]
pub(super) struct Evidence {
    /// The package's own files first, then the bundled ones.
    pub files: Vec<LicenseFile>,
    /// The expressions at the top of its source files.
    pub tags: BTreeSet<String>,
}

#[derive(Default, Serialize)]
pub(super) struct LicenseFile {
    pub path: String,
    /// Empty if none was recognised.
    pub licenses: Vec<String>,
    /// Whether it covers only a part, such as the documentation or a library in a subdirectory.
    pub bundled: bool,
    /// Whether its name has no qualifier, like `LICENSE.txt` and unlike `LICENSE.MIT`.
    #[serde(skip)]
    pub is_main: bool,
    /// Whether it is an attribution to pass on, and no licence.
    #[serde(skip)]
    pub is_notice: bool,
    /// Whether it counts only if a licence is recognised in it, since its name may be chance.
    #[serde(skip)]
    pub is_guess: bool,
    #[serde(skip)]
    pub text: String,
}

pub(super) fn find(store: &Store, tree: &TreeDigest) -> Result<Evidence> {
    let mut found = Evidence::default();
    let mut linked = Vec::new();
    let mut room = LONGEST * MOST_TEXTS;
    store.read_tree(tree, |path, entry| {
        let path = String::from_utf8_lossy(path);
        match (entry, LicenseFile::named(&path)) {
            (Entry::File { contents, .. }, Some(file)) => {
                let text = read(contents, LONGEST.min(room))?;
                room = room.saturating_sub(text.len() as u64);
                found.files.push(LicenseFile { text, ..file });
            }
            (Entry::File { contents, .. }, None) => {
                found.tags.extend(read_tag(contents)?);
            }
            (Entry::Symlink { target }, Some(link)) if !link.bundled => {
                linked.push(files::normalise(Path::new(""), files::path_from_bytes(target)));
            }
            _ => {}
        }
        Ok(())
    })?;
    for file in found.files.iter_mut().filter(|file| !file.is_notice) {
        file.licenses = detect::licenses(store, &file.text);
    }
    found.files.retain(|file| !file.is_guess || !file.licenses.is_empty());
    let has_own = found.files.iter().any(|file| !file.bundled && !file.is_notice);
    for file in &mut found.files {
        // REUSE keeps every licence of any file in LICENSES, so that is only the second choice.
        let is_own = linked.iter().any(|target| target == Path::new(&file.path))
            || !has_own && linked.is_empty() && is_in_licenses_directory(&file.path);
        file.bundled &= !is_own;
    }
    found.files.sort_by_key(|file| file.bundled);
    Ok(found)
}

/// The expression in the `SPDX-License-Identifier` line at the top of a file.
pub(super) fn read_tag(contents: impl Read) -> Result<Option<String>> {
    let mut head = read(contents, HEAD)?;
    // A line that ends with the file is whole, unlike one that is cut off here.
    if (head.len() as u64) < HEAD {
        head.push('\n');
    }
    Ok(detect::tag(&head))
}

pub(super) fn read(contents: impl Read, most: u64) -> Result<String> {
    let mut bytes = Vec::new();
    contents.take(most).read_to_end(&mut bytes).doing("read a source")?;
    Ok(text::decode("", &bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned()))
}

fn is_in_licenses_directory(path: &str) -> bool {
    path.rsplit_once('/').is_some_and(|(directory, _)| WORDS.contains(&&*directory.to_lowercase()))
}

impl LicenseFile {
    /// Whether the file may hold a licence that is not in `licenses`.
    pub fn is_in_doubt(&self) -> bool {
        !self.is_notice && (self.licenses.is_empty() || self.text.len() > detect::LONGEST)
    }

    /// The file at `path`, still without its text, if its name is that of a licence or a notice.
    pub fn named(path: &str) -> Option<Self> {
        let name = path.rsplit('/').next()?.to_lowercase();
        let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
        let words: Vec<&str> =
            if TEXT.contains(&extension) { stem } else { &name }.split(['.', '-', '_']).collect();
        let is_notice = matches!(words[..], ["notice" | "notices" | "patents"]);
        let is_named =
            words.iter().any(|word| WORDS.contains(&word.trim_end_matches(char::is_numeric)));
        let is_partial = |word: &&str| ["doc", "docs", "third", "thirdparty", "3rd"].contains(word);
        let is_license = (is_named || is_in_licenses_directory(path)) && !CODE.contains(&extension);
        let family = words[0].trim_end_matches(char::is_numeric).trim_end_matches('v');
        let is_text = TEXT.contains(&extension) || !extension.contains(char::is_alphabetic);
        let is_guess = !is_license && is_text && FAMILIES.contains(&family);
        (is_license || is_notice || is_guess).then(|| Self {
            path: path.into(),
            licenses: Vec::new(),
            bundled: path.contains('/') || words.iter().any(is_partial),
            is_main: is_named && words.len() == 1 && words != ["copyright"],
            is_notice,
            is_guess,
            text: String::new(),
        })
    }
}
