//! What identifies a `DOWNLOAD_COMMAND` in the lock: a digest of its words and of the files that it
//! names, without what differs from one machine or user to the next.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};

use larder_core::{Address, LogFailure, Sha256, files};

use super::places::Places;
use crate::context::RunSettings;
use crate::copies::{Input, inputs};
use crate::declaration::Declaration;

/// A larger file is taken for data, and is not searched for paths.
const LARGEST_SCRIPT: u64 = 1 << 20;

#[derive(Clone)]
pub(super) struct CommandIdentity {
    /// The directories that differ between machines, longest first, each with what stands for it.
    marks: Vec<(PathBuf, &'static str)>,
    words: Vec<String>,
    /// The digest that larder 0.1 gave the command, which did not cover its files.
    pub old_digest: Sha256,
    /// The paths in the project or its build directory that it names, whether they exist or not.
    pub named: Vec<PathBuf>,
    /// The files among them that it reads.
    pub inputs: Vec<Input>,
}

/// The command's arguments as they were declared. A CVS checkout is a command too.
pub(super) fn arguments(declaration: &Declaration, places: &Places) -> Vec<String> {
    let options = &declaration.options;
    if options.has("DOWNLOAD_COMMAND") {
        return options.list("DOWNLOAD_COMMAND").to_vec();
    }
    let words = |words: &[&str]| words.iter().map(ToString::to_string).collect();
    let directory = places.source.file_name().unwrap_or_default().to_string_lossy();
    [
        words(&["cvs", "-d", &options.joined("CVS_REPOSITORY"), "-q", "co"]),
        options.filled("CVS_TAG"),
        words(&["-d", &directory, &options.joined("CVS_MODULE")]),
    ]
    .concat()
}

impl CommandIdentity {
    pub fn new(run: &RunSettings, declaration: &Declaration, places: &Places) -> Self {
        let (project, build) = (run.project.directory.as_path(), run.state.build());
        let mut marks = vec![
            (places.source.clone(), "<SOURCE_DIR>"),
            (places.binary.clone(), "<BINARY_DIR>"),
            (build.to_owned(), "<BUILD>"),
            (project.to_owned(), "<PROJECT>"),
        ];
        marks.sort_by_key(|(directory, _)| std::cmp::Reverse(directory.as_os_str().len()));
        let arguments = arguments(declaration, places);
        let old_words = portable_words(&marks, &arguments, Address::redact_as_version_0_1);
        let words = portable_words(&marks, &arguments, Address::redact);
        let old_digest = digest_of(&old_words);
        let mut identity = Self { marks, words, old_digest, named: Vec::new(), inputs: Vec::new() };

        let (expanded, outputs) = (places.expand(&arguments), identity.known_outputs(run));
        let paths = inputs::words(&expanded).map(Path::new).filter(|path| path.is_absolute());
        let mut named: Vec<PathBuf> = paths.map(|path| files::normalise(project, path)).collect();
        named.retain(|path| {
            (path.starts_with(project) || path.starts_with(build))
                && !path.starts_with(&places.source)
                && !path.iter().any(|name| name == ".larder")
                && !path.is_dir()
                && !outputs.contains(&identity.portable_path(path))
        });
        named.sort_by_key(|path| identity.portable_path(path));
        named.dedup();
        // A program or an archive that the build has made differs from one machine to the next.
        named
            .retain(|path| !path.starts_with(build) || !path.exists() || read_text(path).is_some());
        identity.inputs = inputs::read(&named);
        identity.named = named;
        identity
    }

    pub fn digest(&self) -> Sha256 {
        if self.inputs.is_empty() {
            return digest_of(&self.words);
        }
        let files = self.inputs.iter().map(|input| {
            let text = read_text(&input.path).map(|text| Sha256::of(self.portable_text(&text)));
            (self.portable_path(&input.path), text.unwrap_or_else(|| input.sha256.clone()))
        });
        digest_of(&(&self.words, Vec::from_iter(files)))
    }

    /// Whether it names a file in the build directory that is not there yet.
    pub fn lacks_a_file_in(&self, build: &Path) -> bool {
        self.named.iter().any(|path| path.starts_with(build) && !path.exists())
    }

    /// The command's words and the text of its scripts.
    pub fn text(&self) -> String {
        let scripts = self.inputs.iter().filter_map(|input| read_text(&input.path));
        self.words.iter().cloned().chain(scripts).collect::<Vec<_>>().join(" ")
    }

    /// The identity without the files that the command has just written. They are noted, so that
    /// later runs do not take them for its inputs.
    pub fn after_running(&self, run: &RunSettings) -> Self {
        let mut identity = self.clone();
        identity.inputs.retain(Input::is_unchanged);
        let is_input = |path: &PathBuf| identity.inputs.iter().any(|input| input.path == *path);
        let written = self.named.iter().filter(|path| path.exists() && !is_input(path));
        let mut outputs: Vec<String> = written.map(|path| self.portable_path(path)).collect();
        if !outputs.is_empty() {
            outputs.extend(self.known_outputs(run));
            run.project.store.remember(&self.outputs_key(), &outputs);
            run.state.save(self.outputs_file(), &outputs).or_log("note a command's outputs");
        }
        identity
    }

    fn known_outputs(&self, run: &RunSettings) -> Vec<String> {
        let of_build = run.state.load(self.outputs_file());
        of_build.or_else(|| run.project.store.recall(&self.outputs_key())).unwrap_or_default()
    }

    fn outputs_key(&self) -> (&'static str, &Sha256) {
        ("outputs of a download command", &self.old_digest)
    }

    fn outputs_file(&self) -> String {
        format!("steps/{}.outputs.json", self.old_digest)
    }

    fn portable_path(&self, path: &Path) -> String {
        with_marks(&self.marks, files::spell(path))
    }

    /// A generated script holds the same local paths as a command line, and those of programs.
    fn portable_text(&self, text: &str) -> String {
        let text = with_marks(&self.marks, Address::redact_text(&text.replace("\r\n", "\n")));
        let is_break = |c: char| c.is_whitespace() || "\"'();=".contains(c);
        let pieces = text.split_inclusive(is_break).map(|piece| {
            let path = Path::new(piece.trim_end_matches(is_break));
            let has_suffix = !EXE_SUFFIX.is_empty() && files::spell(path).ends_with(EXE_SUFFIX);
            let runs = |it: fs::Metadata| it.is_file() && (has_suffix || files::is_executable(&it));
            if is_launcher(path) || path.is_absolute() && path.metadata().is_ok_and(runs) {
                program_name(path) + &piece[path.as_os_str().len()..]
            } else {
                piece.to_owned()
            }
        });
        pieces.collect()
    }
}

fn portable_words(
    marks: &[(PathBuf, &str)],
    arguments: &[String],
    redact: fn(&str) -> String,
) -> Vec<String> {
    let mut starts_command = true;
    let words = arguments.iter().map(|argument| {
        let is_program = starts_command;
        starts_command = ["COMMAND", "&&", "||", "|"].contains(&argument.as_str());
        let path = Path::new(argument);
        let is_own = marks.iter().any(|(directory, _)| path.starts_with(directory));
        if is_launcher(path) || is_program && !is_own {
            program_name(path)
        } else {
            with_marks(marks, redact(argument))
        }
    });
    words.collect()
}

fn with_marks(marks: &[(PathBuf, &str)], text: String) -> String {
    marks.iter().fold(text, |text, (directory, mark)| text.replace(&files::spell(directory), mark))
}

/// The same on every system.
fn program_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.strip_suffix(EXE_SUFFIX).unwrap_or(&name).to_owned()
}

fn is_launcher(path: &Path) -> bool {
    path.ends_with(format!(".larder/bin/cmake{EXE_SUFFIX}"))
}

fn read_text(path: &Path) -> Option<String> {
    let is_small =
        path.metadata().is_ok_and(|found| found.is_file() && found.len() <= LARGEST_SCRIPT);
    is_small.then(|| fs::read_to_string(path).ok())?.filter(|text| !text.contains('\0'))
}

pub(super) fn digest_of(value: &impl serde::Serialize) -> Sha256 {
    Sha256::of(serde_json::to_vec(value).unwrap_or_default())
}
