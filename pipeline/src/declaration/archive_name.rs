//! The name under which CMake saves a download.

use std::path::PathBuf;

use larder_core::{Address, files};

use super::options::Options;

/// The path that a `URL` or a repository names, if it is on this machine.
pub(super) fn local_path(url: &str) -> Option<PathBuf> {
    match files::strip_file_scheme(url) {
        Some(path) => Some(path.into()),
        None if files::is_rooted(url) => Some(url.into()),
        None => (!url.split('/').next().unwrap_or_default().contains(':')).then(|| url.into()),
    }
}

/// What CMake calls the file that it downloads.
pub(crate) fn archive_name(options: &Options) -> String {
    const ENDINGS: [&str; 9] =
        ["7z", "tar", "tar.bz2", "tar.gz", "tar.xz", "tbz2", "tgz", "txz", "zip"];
    let url = Address::redact(options.list("URL").first().map_or("", String::as_str));
    let last = |text: &str| text.rsplit('/').next().unwrap_or_default().replace(';', "-");
    if local_path(&url).is_some() {
        return last(&url);
    }
    let given =
        Some(options.joined("DOWNLOAD_NAME")).filter(|name| !name.is_empty()).unwrap_or(url);
    let is_archive = |part: &&str| {
        let stems =
            ENDINGS.iter().filter_map(|ending| part.strip_suffix(ending)?.strip_suffix(['.', '=']));
        stems.into_iter().any(|stem| !stem.is_empty())
    };
    match given.split(['/', '?', '#']).find(is_archive) {
        Some(part) => last(part),
        None if options.is_on("DOWNLOAD_NO_EXTRACT") => last(&given),
        None => "archive.tar".into(),
    }
}
