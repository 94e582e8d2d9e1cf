//! Why the build tool runs CMake again, read from the files that CMake generated for it.

use std::path::{Path, PathBuf};

use super::{cached, generated};

/// Whether the file that the build tool starts from is gone. Ninja removes its own if it is
/// interrupted just as CMake has written that anew.
pub(crate) fn lacks_build_file(build: &Path) -> bool {
    if build.join("build.ninja").exists() || build.join("Makefile").exists() {
        return false;
    }
    let generator = cached(build, "CMAKE_GENERATOR").unwrap_or_default();
    generator.contains("Ninja") || generator.contains("Make")
}

/// The first file that the last configure read, and that is now newer than its result or gone.
pub(crate) fn changed_input(build: &Path) -> Option<PathBuf> {
    let time = |path: &Path| path.metadata().and_then(|found| found.modified()).ok();
    let result = time(&build.join("build.ninja")).or_else(|| time(&build.join("Makefile")))?;
    generated::inputs_of(build).find(|input| time(input).is_none_or(|time| time > result))
}
