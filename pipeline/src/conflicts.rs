//! Declarations that disagree with each other.

use std::path::Path;

use larder_core::Sighting;

pub fn warnings(_sightings: &[Sighting], _project: &Path) -> Vec<String> {
    Vec::new()
}
