//! What `outdated` needs in order to check a source, and what it can find.

use larder_core::{Error, Sighting};
use larder_fetchers::Context;
use larder_registry_index::Index;
use serde::Serialize;

pub struct Question<'a> {
    pub context: &'a Context,
    pub index: &'a (dyn Index + Sync),
    /// The declarations of a build directory, if there is one.
    pub sightings: &'a [Sighting],
    pub prereleases: bool,
}

#[derive(Serialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
pub(super) enum Freshness {
    Current,
    /// There is a newer tag, or a newer version in the registry.
    Newer {
        current: String,
        latest: String,
    },
    /// The same declaration now gives something else.
    Moved {
        current: String,
        latest: String,
    },
    Unchecked {
        reason: String,
        /// Whether a request failed. Otherwise the source has nothing to compare.
        failed: bool,
    },
}

impl Freshness {
    pub fn unchecked(reason: impl Into<String>) -> Self {
        Self::Unchecked { reason: reason.into(), failed: false }
    }

    pub fn failed(error: &Error) -> Self {
        let cause = error.details().first().map(|cause| format!(": {cause}"));
        let reason = format!("{}{}", error.message(), cause.unwrap_or_default());
        Self::Unchecked { reason, failed: true }
    }
}
