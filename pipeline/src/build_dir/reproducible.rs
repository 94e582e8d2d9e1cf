//! What `--reproducible` puts in place of the time, and of this machine's paths.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use larder_core::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use super::state::State;
use crate::cmake::text;
use crate::process::shell;

const STORE_NAME: &str = "/larder-store";
const EPOCH_VARIABLE: &str = "SOURCE_DATE_EPOCH";
/// The start of 1980, since a zip file can hold no earlier time.
const DEFAULT_EPOCH: u64 = 315_532_800;
/// The end of the year 9999, after which GCC refuses the variable.
const LAST_EPOCH: u64 = 253_402_300_799;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reproducible {
    /// The time of the build, in seconds since 1970.
    epoch: u64,
    /// Directories and the names that compilers give them. A compiler takes the last that fits, so
    /// the shortest comes first.
    names: Vec<(PathBuf, String)>,
}

impl Reproducible {
    /// `earlier` is what the build directory has had so far.
    pub fn new(source: &Path, build: &Path, store: &Path, earlier: Option<Self>) -> Result<Self> {
        let epoch = match env::var(EPOCH_VARIABLE).ok().filter(|text| !text.is_empty()) {
            Some(text) => parse_epoch(&text)?,
            None => earlier.map_or(DEFAULT_EPOCH, |earlier| earlier.epoch),
        };
        // A project whose CMakeLists.txt is in a subdirectory may have its sources above that.
        let checkout = source.ancestors().find(|directory| directory.join(".git").exists());
        let directories = [
            (checkout.filter(|top| top.parent().is_some()).unwrap_or(source), "/larder-checkout"),
            (build, "/larder-build"),
            (source, "/larder-source"),
            (store, STORE_NAME),
        ];
        let mut names: Vec<(PathBuf, String)> = Vec::new();
        for (directory, name) in directories {
            // A compiler may see a directory through its links, or with them resolved.
            for spelling in [directory.to_owned()].into_iter().chain(directory.canonicalize()) {
                names.retain(|(known, _)| *known != spelling);
                names.push((spelling, name.to_owned()));
            }
        }
        names.sort_by_key(|(directory, _)| directory.as_os_str().len());
        Ok(Self { epoch, names })
    }

    /// A registry's package is built in the store for every project, so it has nothing of this one.
    pub(super) fn for_package(mut self) -> Self {
        self.names.retain(|(_, name)| name == STORE_NAME);
        Self { epoch: DEFAULT_EPOCH, ..self }
    }

    fn mappings(&self) -> impl Iterator<Item = String> {
        self.names.iter().map(|(directory, name)| format!("{}={name}", directory.display()))
    }

    /// For the commands of a build that are not CMake's own. Make and Autoconf add `CPPFLAGS` to
    /// their flags, while `CFLAGS` would replace their default optimisation.
    pub(super) fn environment(&self) -> Vec<(OsString, OsString)> {
        let mut flags = env::var_os("CPPFLAGS").unwrap_or_default();
        // No quoting works in both, so a path that would need it is left out.
        for mapping in self.mappings().filter(|it| shell::for_display(it) == *it) {
            flags.push(if flags.is_empty() { "" } else { " " });
            flags.push(format!("-ffile-prefix-map={mapping}"));
        }
        vec![
            (EPOCH_VARIABLE.into(), self.epoch.to_string().into()),
            ("TZ".into(), "UTC".into()),
            ("CPPFLAGS".into(), flags),
        ]
    }

    pub(super) fn code(&self, state: &State) -> String {
        let launcher = format!("{} link --", shell::quote_path(&state.step_runner()));
        let mappings = Vec::from_iter(self.mappings().map(text::quote)).join(" ");
        format!("_larder_reproduce({} {} {mappings})\n", self.epoch, text::quote(launcher))
    }
}

fn parse_epoch(text: &str) -> Result<u64> {
    text.parse().ok().filter(|&epoch| epoch <= LAST_EPOCH).ok_or_else(|| {
        let message =
            format!("{EPOCH_VARIABLE} is {text:?}, which is no time in seconds since 1970");
        Error::new(ErrorKind::Usage, message)
            .hint("`git log -1 --format=%ct` gives that of a commit")
    })
}
