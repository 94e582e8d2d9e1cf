//! A concrete place at which a declared address can be reached.

use std::fmt::{self, Display};
use std::path::PathBuf;

use larder_core::{Access, Address, Secret, files};

/// One place to ask for an address. It prints without credentials.
#[derive(Clone, Debug)]
pub struct Route {
    /// A URL, git's `user@host:path`, or an absolute path.
    pub url: Secret,
    pub access: Access,
    /// Whether this is the declared address itself and no rewrite of it.
    pub is_origin: bool,
}

impl Route {
    /// The path, if the route leads to this machine.
    pub fn local_path(&self) -> Option<PathBuf> {
        let text = self.url.expose();
        let Some(path) = files::strip_file_scheme(text) else {
            return files::is_rooted(text).then(|| text.into());
        };
        // CMake takes the text after `file://` literally, while curl and git percent-decode it.
        let decoded = || url::Url::parse(text).ok()?.to_file_path().ok();
        let literal = PathBuf::from(path);
        Some(if literal.exists() { literal } else { decoded().unwrap_or(literal) })
    }
}

impl Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Address::redact(self.url.expose()))
    }
}
