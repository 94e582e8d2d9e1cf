//! The interface of each place in which a mirror's files can be kept.

use std::path::{Path, PathBuf};

use larder_core::{Error, Object, Result};

use super::key::Listed;
use crate::Content;

/// What a backend can tell about an object without sending its contents.
pub(super) enum Evidence {
    Absent,
    Sound,
    Damaged,
    /// It is there, but only its contents show whether it is sound.
    Present {
        /// A text that changes whenever the contents do, if the backend has one.
        version: Option<String>,
    },
}

/// A `key` is the path of a [`super::Key`] or a [`super::Extra`].
pub(super) trait Backend: Send + Sync {
    fn get(&self, key: &str) -> Result<Option<Content>>;

    fn has(&self, key: &str) -> Result<bool>;

    /// Whether a refusal to read a file may only mean that there is no such file.
    fn may_deny_absent_files(&self) -> bool {
        false
    }

    fn examine(&self, object: &Object) -> Result<Evidence> {
        if self.has(&object.to_string())? {
            Ok(Evidence::Present { version: None })
        } else {
            Ok(Evidence::Absent)
        }
    }

    /// Copies a file in, so that readers see all of it or none.
    fn put(&self, key: &str, file: &Path) -> Result<()>;

    /// If something that larder does not write has the key's name, moves it and says where to.
    fn set_aside_foreign(&self, _key: &str) -> Result<Option<PathBuf>> {
        Ok(None)
    }

    fn list(&self) -> Result<Vec<Listed>> {
        Err(Error::invalid("only a directory or S3 can be listed"))
    }

    /// Removes the temporary files of writers that were killed, as far as it can.
    fn sweep(&self) {}

    /// Sends a pull request. `None` if the mirror is not a server that pulls through.
    fn pull(&self, _request: &[u8], _limit: u64) -> Option<Result<String>> {
        None
    }
}
