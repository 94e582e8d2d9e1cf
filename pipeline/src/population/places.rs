//! A declaration's directories, and the placeholders that stand for them in its commands.

use std::path::{Path, PathBuf};

use larder_core::files;

use crate::declaration::{Declaration, Download};
use crate::hook::Message;

pub(super) struct Places {
    pub source: PathBuf,
    pub binary: PathBuf,
    pub download: PathBuf,
    /// Whether the project chose the download directory.
    pub keeps_archive: bool,
    /// Where the one file goes, under `DOWNLOAD_NO_EXTRACT`.
    pub file: Option<PathBuf>,
    placeholders: Vec<(&'static str, String)>,
    separator: String,
}

impl Places {
    pub fn new(message: &Message, declaration: &Declaration) -> Self {
        let Declaration { name, options, download } = declaration;
        let base = message.path("base");
        let given = |keyword| Some(options.joined(keyword)).filter(|text| !text.is_empty());
        let path = |keyword| given(keyword).map(|text| files::normalise(&base, text));
        let (source, binary) = (
            path("SOURCE_DIR").unwrap_or_else(|| base.clone()),
            path("BINARY_DIR").unwrap_or_else(|| base.clone()),
        );
        let sub_build = path("SUBBUILD_DIR");
        let prefix = sub_build.as_deref().unwrap_or(&base).join(format!("{name}-populate-prefix"));
        let default = match &sub_build {
            Some(sub_build) if message.is_on("direct") => {
                sub_build.with_file_name(format!("{name}-tmp"))
            }
            Some(_) => prefix.join("src"),
            None => source.with_file_name(""),
        };
        // Without a sub-build CMake ignores the option.
        let chosen = path("DOWNLOAD_DIR").filter(|_| !message.is_on("direct"));
        let directory = chosen.unwrap_or_else(|| default.clone());
        let file = match download {
            // FetchContent moves the file on to the source directory, and ExternalProject does not.
            Download::Fetch(fetch) => fetch
                .file_name()
                .map(|name| if sub_build.is_some() { &source } else { &directory }.join(name)),
            _ => None,
        };
        let text = |path: &Path| path.to_string_lossy().into_owned();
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
        let separator = options.joined("LIST_SEPARATOR");
        Self {
            keeps_archive: directory != default,
            source,
            binary,
            download: directory,
            file,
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

    /// A command's arguments as they are run.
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
