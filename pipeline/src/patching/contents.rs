//! What one edit makes of a file's bytes.

use diffy::Patch;
use diffy::patch_set::PatchKind;
use larder_core::{Error, Result};
use larder_os::without_added_returns;

use super::binary;
use super::edit::shown;

/// `path` is for messages.
pub(crate) fn change(path: &[u8], old: &[u8], change: &PatchKind<'_, [u8]>) -> Result<Vec<u8>> {
    match change {
        PatchKind::Binary(patch) => binary::apply(old, patch)
            .map_err(|error| error.context(format_args!("cannot change {}", shown(path)))),
        PatchKind::Text(patch) => diffy::apply_bytes(old, patch).or_else(|failure| {
            apply_to_other_line_ends(old, patch)
                .ok_or_else(|| explain(&shown(path), old, patch, &failure.to_string()))
        }),
    }
}

/// A file that a `PATCH_COMMAND` writes has CRLF on Windows and LF elsewhere, and one patch must fit
/// both. The file keeps its own line ends, which must all be alike.
fn apply_to_other_line_ends(old: &[u8], patch: &Patch<'_, [u8]>) -> Option<Vec<u8>> {
    let (with_lf, with_crlf) = (without_added_returns(old.to_vec()), with_returns(old));
    if old == with_crlf {
        diffy::apply_bytes(&with_lf, patch).ok().map(|new| with_returns(&new))
    } else if old == with_lf {
        diffy::apply_bytes(&with_crlf, patch).ok().map(without_added_returns)
    } else {
        None
    }
}

/// The text with CRLF at the end of each line.
fn with_returns(text: &[u8]) -> Vec<u8> {
    let text = without_added_returns(text.to_vec());
    Vec::from_iter(text.split(|&byte| byte == b'\n')).join(&b"\r\n"[..])
}

/// The library gives the number of the hunk only at the end of its message, `failure`.
fn explain(file: &str, old: &[u8], patch: &Patch<'_, [u8]>, failure: &str) -> Error {
    let number: usize = failure.rsplit('#').next().and_then(|it| it.parse().ok()).unwrap_or(1);
    let hunk = patch.hunks().get(number.saturating_sub(1));
    let ranges = hunk.map(|hunk| format!(" (@@ -{} +{} @@)", hunk.old_range(), hunk.new_range()));
    let error = Error::failed(format_args!(
        "hunk {number}{} does not match {file}",
        ranges.unwrap_or_default()
    ));
    if diffy::apply_bytes(old, &patch.reverse()).is_ok() {
        return error.detail("the file seems to have this change already");
    }
    error
}
