//! From the path of a request to a file of the mirror.

use axum::http::{StatusCode, Uri};
use larder_providers::mirror::Key;

use crate::refusal::Refusal;

/// The file that a request names. Only paths of the mirror's layout parse, so none can leave
/// the root.
pub fn parse(uri: &Uri) -> Result<Key, Refusal> {
    let key = uri.path().strip_prefix('/').and_then(|path| path.parse().ok());
    key.ok_or_else(no_such_path)
}

pub fn no_such_path() -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, "a mirror has no file with such a path")
}
