//! Package URLs and other locations, made from a source's address and never from its declared name.

use larder_core::{Address, AddressKind, Pin, TagVersion};
use larder_lockfiles::CondaPackage;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{Entry, Item};

/// `None` for a source with no address, or with one that means nothing outside the project.
pub(super) fn purl(item: Item) -> Option<String> {
    match item {
        Item::Source(entry) => of_source(entry),
        Item::Conda(package) => Some(of_conda(package)),
    }
}

fn of_conda(package: &CondaPackage) -> String {
    let CondaPackage { name, version, build, channel, file, .. } = package;
    let [name, version, build, channel] = [name, version, build, channel].map(|it| encode(it));
    let subdir = encode(file.split('/').next().unwrap_or_default());
    let format = if file.ends_with(".conda") { "conda" } else { "tar.bz2" };
    format!(
        "pkg:conda/{name}@{version}?build={build}&channel={channel}&subdir={subdir}&type={format}"
    )
}

fn of_source(entry: Entry) -> Option<String> {
    let url = uri(entry.url()?)?;
    let repository = entry.repository();
    let revision = entry.tag().or_else(|| Some(entry.commit()?.to_string()));
    let at = |version: Option<String>| version.map(|text| format!("@{}", encode(&text)));
    let forge = repository.as_ref().and_then(|repository| {
        let kind = match repository.host() {
            "github.com" => "github",
            "bitbucket.org" => "bitbucket",
            _ => return None,
        };
        let path = repository.path().to_lowercase();
        let (owner, name) = path.split_once('/')?;
        Some(format!("pkg:{kind}/{}/{}", encode(owner), encode(name)))
    });
    if let Some(forge) = forge {
        return Some(forge + &at(revision).unwrap_or_default());
    }
    let name = match &repository {
        Some(repository) => repository.name().to_owned(),
        None => without_version(&entry.url()?.stem()).to_owned(),
    };
    let qualifiers = match entry.sha256() {
        Some(digest) => format!("checksum=sha256:{digest}&download_url={}", encode(&url)),
        None => format!("vcs_url={}", encode(&location(entry)?)),
    };
    let name = encode(if name.is_empty() { "source" } else { &name });
    let version = at(entry.version().or(revision)).unwrap_or_default();
    Some(format!("pkg:generic/{name}{version}?{qualifiers}"))
}

/// The location of the exact source, in SPDX's spelling: a URL, or `git+URL@commit`.
pub(super) fn location(entry: Entry) -> Option<String> {
    let url = uri(entry.url()?)?;
    let tool =
        |name: &str| if url.starts_with(name) { url.clone() } else { format!("{name}+{url}") };
    Some(match (entry, entry.pin()) {
        (Entry::Submodule(_), _) | (_, Some(Pin::Git(_))) => {
            format!("{}@{}", tool("git"), entry.commit()?)
        }
        (_, Some(Pin::Vcs(pin))) => format!("{}@{}", tool(entry.kind()), encode(&pin.revision)),
        (Entry::Clone(_), _) => tool("git"),
        _ => url,
    })
}

/// A remote address as a valid URI.
pub(super) fn uri(address: &Address) -> Option<String> {
    const INVALID: &AsciiSet = &CONTROLS
        .add(b' ')
        .add(b'"')
        .add(b'<')
        .add(b'>')
        .add(b'\\')
        .add(b'^')
        .add(b'`')
        .add(b'{')
        .add(b'|')
        .add(b'}');
    let url = address.as_url();
    (address.kind() == AddressKind::Remote).then(|| utf8_percent_encode(&url, INVALID).to_string())
}

/// `zlib` from `zlib-1.3.1`.
fn without_version(stem: &str) -> &str {
    let is_version = |rest: &str| TagVersion::parse(rest).is_some_and(|found| found.is_plain(""));
    let mut breaks = stem.match_indices(['-', '_']).map(|(at, _)| at);
    breaks.find(|&at| is_version(&stem[at + 1..])).map_or(stem, |at| &stem[..at])
}

fn encode(text: &str) -> String {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_').remove(b'~').remove(b':');
    utf8_percent_encode(text, RESERVED).to_string()
}
