//! A declaration's directories, and the placeholders that stand for them in its commands.

use std::path::{Path, PathBuf};

use larder_core::files;

use super::occasion::Occasion;
use crate::declaration::{Declaration, Download};

pub(super) struct Places {
    pub source: PathBuf,
    pub binary: PathBuf,
    pub download: PathBuf,
    /// Whether the project chose the download directory.
    pub keeps_archive: bool,
    /// Where the one file goes, under `DOWNLOAD_NO_EXTRACT`.
    pub file: Option<PathBuf>,
    /// The stamp file of an ExternalProject's download step.
    pub download_stamp: Option<PathBuf>,
    placeholders: Vec<(&'static str, String)>,
    separator: String,
}

impl Places {
    pub fn new(occasion: Occasion<'_>, declaration: &Declaration) -> Self {
        let Declaration { name, options, download, .. } = declaration;
        let base = occasion.base().to_owned();
        let given = |keyword| Some(options.joined(keyword)).filter(|text| !text.is_empty());
        let path = |keyword| given(keyword).map(|text| files::normalise(&base, text));
        let (source, binary) = (
            path("SOURCE_DIR").unwrap_or_else(|| base.clone()),
            path("BINARY_DIR").unwrap_or_else(|| base.clone()),
        );
        let sub_build = path("SUBBUILD_DIR");
        let prefix = sub_build.as_deref().unwrap_or(&base).join(format!("{name}-populate-prefix"));
        let default = match &sub_build {
            Some(sub_build) if occasion.is_direct() => {
                sub_build.with_file_name(format!("{name}-tmp"))
            }
            Some(_) => prefix.join("src"),
            None => source.with_file_name(""),
        };
        // Without a sub-build CMake ignores the option.
        let chosen = path("DOWNLOAD_DIR").filter(|_| !occasion.is_direct());
        let directory = chosen.unwrap_or_else(|| default.clone());
        let file = match download {
            // FetchContent moves the file on to the source directory, and ExternalProject does not.
            Download::Fetch(fetch) => fetch
                .file_name()
                .map(|name| if sub_build.is_some() { &source } else { &directory }.join(name)),
            _ => None,
        };
        let text = |path: &Path| files::spell(path);
        let subdirectory =
            given("SOURCE_SUBDIR").map(|text| format!("/{}", text.trim_start_matches('/')));
        let placeholders = vec![
            ("<SOURCE_DIR>", text(&source)),
            ("<BINARY_DIR>", text(&binary)),
            ("<DOWNLOAD_DIR>", text(&directory)),
            ("<SOURCE_SUBDIR>", subdirectory.unwrap_or_default()),
            ("<DOWNLOADED_FILE>", file.as_deref().map(text).unwrap_or_default()),
            ("<INSTALL_DIR>", text(&path("INSTALL_DIR").unwrap_or_else(|| prefix.clone()))),
            ("<TMP_DIR>", text(&path("TMP_DIR").unwrap_or_else(|| default.clone()))),
            ("<LOG_DIR>", text(&path("LOG_DIR").unwrap_or_else(|| default.clone()))),
        ];
        let stamps = path("STAMP_DIR").filter(|_| !matches!(occasion, Occasion::Content(_)));
        let stamp_name = format!("{}-download", occasion.declared().spelling);
        let separator = options.joined("LIST_SEPARATOR");
        Self {
            keeps_archive: directory != default,
            source,
            binary,
            download: directory,
            file,
            download_stamp: stamps.map(|directory| directory.join(stamp_name)),
            placeholders,
            separator,
        }
    }

    /// The directories whose CMake code is the package's.
    pub fn of_package(&self) -> Vec<PathBuf> {
        match self.file {
            Some(_) => Vec::new(),
            None => vec![self.source.clone(), self.binary.clone()],
        }
    }

    /// Those of them that are the package's alone, and do not hold the whole `build` directory.
    pub fn own_directories(&self, build: &Path) -> Vec<PathBuf> {
        self.of_package().into_iter().filter(|directory| !build.starts_with(directory)).collect()
    }

    /// A command's arguments with its placeholders and its list separator replaced.
    pub fn expand(&self, arguments: &[String]) -> Vec<String> {
        let expand = |argument: &String| {
            let argument = match self.separator.as_str() {
                "" => argument.clone(),
                separator => argument.replace(separator, ";"),
            };
            self.placeholders.iter().fold(argument, |text, (mark, value)| text.replace(mark, value))
        };
        arguments.iter().map(expand).collect()
    }
}
