//! The reply to a declaration, and what it rests on.

use std::path::{Path, PathBuf};

use larder_core::{PackageName, Pin, Sha256, Source, files};
use serde::{Deserialize, Serialize};

use crate::cmake::text;
use crate::copies::{CopyUse, Input};
use crate::declaration::Original;

/// The hook passes a declaration on to CMake's own code if this is what the reply leaves behind.
const LEAVE_TO_CMAKE: &str = "set(_larder_reply \"\\n\")\n";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Answer {
    pub name: PackageName,
    /// The digest of the request.
    pub key: Sha256,
    /// The CMake code that the hook evaluates.
    pub code: String,
    /// The source that is used. It is `None` for one that is left to CMake.
    pub source: Option<Source>,
    #[serde(default)]
    pub overridden: Option<Original>,
    /// The digest of the package's override and patches.
    #[serde(default)]
    pub changes: Option<Sha256>,
    pub pin: Option<Pin>,
    /// Where the package's code lies and is built.
    pub directories: Vec<PathBuf>,
    pub copy: Option<CopyUse>,
    /// The files that must not change for the answer to hold.
    pub inputs: Vec<Input>,
    /// Whether something has to be done or said at every configure, so that it cannot be reused.
    pub is_volatile: bool,
}

impl Answer {
    /// One that leaves the declaration to CMake's own code.
    pub(super) fn left_to_cmake(
        name: &PackageName,
        key: &Sha256,
        directories: Vec<PathBuf>,
    ) -> Self {
        Self {
            name: name.clone(),
            key: key.clone(),
            code: LEAVE_TO_CMAKE.into(),
            source: None,
            overridden: None,
            changes: None,
            pin: None,
            directories,
            copy: None,
            inputs: Vec::new(),
            is_volatile: true,
        }
    }

    /// Adds code that makes a change to one of its inputs configure the project again.
    /// So does a change to `mark`, which stands for a shared tree.
    pub(super) fn depend_on_inputs(&mut self, mark: Option<&Path>) {
        if !self.inputs.is_empty() || mark.is_some() {
            let paths = self.inputs.iter().map(|input| input.path.as_path()).chain(mark);
            let paths = paths.map(files::spell);
            let list = text::quote(text::join_list(paths));
            self.code += &format!(
                "set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS {list})\n"
            );
        }
    }
}
