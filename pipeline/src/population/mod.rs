//! The download, update and patch steps of FetchContent and ExternalProject, as larder does them.

mod archive_file;
mod command;
pub(crate) mod copy;
mod expressions;
pub(crate) mod external;
pub(crate) mod fetch_content;
mod inputs;
mod places;
mod record;

use std::io::Read;
use std::path::{Path, PathBuf};

use larder_core::{Error, ErrorKind, IoContext, Level, Pin, Result, Sha256, Source, Vcs, files};

use crate::declaration::{Declaration, Download, Fetch};
use crate::hook::{Asker, Message};
use crate::session::{Answer, Session};
use crate::shell::{self, Output, Script};
use copy::Copy;
pub(crate) use inputs::Input;
use places::Places;

/// A declaration that larder populates.
struct Job<'a> {
    session: &'a Session,
    message: &'a Message,
    declaration: Declaration,
    places: Places,
    fetch: Fetch,
}

impl<'a> Job<'a> {
    /// The job, or else the answer that leaves the declaration to CMake.
    fn new(session: &'a Session, message: &'a Message) -> Result<Result<Self, Answer>> {
        let declaration = Declaration::read(session, message)?;
        let places = Places::new(message, &declaration);
        let name = &declaration.name;
        let origin = || session.origin(message, name);
        for stray in declaration.options.strays() {
            let text = format!(
                "neither CMake nor larder knows the option {stray} of `{name}`\n  {}",
                origin()
            );
            session.say(Level::Warning, &text);
        }
        let leave = |why: Option<String>| {
            if let Some(why) = why {
                session.unpinned(&format!("`{name}` {why}\n  {}", origin()));
            }
            Ok(Err(Answer::none(message, name, places.of_package())))
        };
        let fetch = match &declaration.download {
            Download::Nothing => return leave(None),
            Download::Local(path) => return leave(Some(format!("comes from {path}"))),
            Download::Command => {
                Fetch::plain(name.clone(), command::source(session, &declaration, &places))
            }
            Download::Fetch(fetch) => fetch.clone(),
        };
        let holds = |path: &Path| path.starts_with(&places.source);
        if !fetch.is_one_file()
            && (holds(&session.project.directory) || holds(session.state.build()))
        {
            return leave(Some("has the project or its build directory in its SOURCE_DIR".into()));
        }
        let job = Self { session, message, declaration, places, fetch };
        if job.runs_command() && job.copy().is_someone_elses() {
            let name = &job.fetch.name;
            let origin = session.origin(message, name);
            session.unpinned(&format!(
                "`{name}` has a download command for a directory that is already filled\n  {origin}"
            ));
            return Ok(Err(Answer::none(message, name, job.places.of_package())));
        }
        Ok(Ok(job))
    }

    fn runs_command(&self) -> bool {
        matches!(self.fetch.source, Source::Command(_))
    }

    fn is_cvs(&self) -> bool {
        self.runs_command() && !self.declaration.options.has("DOWNLOAD_COMMAND")
    }

    fn is_exempt(&self) -> bool {
        self.session.asker_of(self.message, &self.fetch.name).exempt
    }

    fn copy(&self) -> Copy<'_> {
        let path = self.places.file.as_ref().unwrap_or(&self.places.source);
        Copy::new(self.session, self.message, &self.fetch, path)
    }

    /// Pins the declaration. `None` is for a download command that leaves nothing to pin.
    fn pin(&self, asker: &mut dyn Asker) -> Result<Option<Pin>> {
        if self.runs_command() {
            return command::pin(self, asker);
        }
        let kept = self.take_kept_archive();
        // The session remembers how its head start failed, before it knew of that file.
        let pin = self
            .session
            .pin(&self.fetch, self.is_exempt())
            .or_else(|error| kept.filter(|_| is_out_of_reach(&error)).ok_or(error))?;
        self.check_own_archive(&pin)?;
        Ok(Some(pin))
    }

    fn place(&self, pin: &Pin) -> Result<()> {
        self.copy().place(pin, self.patch_digest().as_ref())?;
        self.keep_archive(pin)
    }

    fn patch_digest(&self) -> Option<Sha256> {
        let arguments = self.patch_arguments();
        (!arguments.is_empty()).then(|| digest_of(&arguments))
    }

    /// A command option's arguments as they are run. In a build step CMake has expanded them.
    fn command(&self, declared: &[String]) -> Result<Vec<String>> {
        match self.message.kind() {
            "populate" => {
                expressions::evaluate(self.session, self.message, self.places.expand(declared))
            }
            "external" => Ok(self.places.expand(declared)),
            _ => self.message.items("command"),
        }
    }

    fn patch_arguments(&self) -> &[String] {
        let arguments = self.declaration.options.list("PATCH_COMMAND");
        if arguments.iter().all(String::is_empty) { &[] } else { arguments }
    }

    /// A command that runs in the copy.
    fn script(&self, arguments: &[String]) -> Script {
        Script {
            line: shell::line(arguments),
            directory: self.places.source.clone(),
            output: match self.message.kind() {
                "download" | "patch" => Output::Shown,
                _ if self.declaration.options.has("QUIET") => Output::OnFailure,
                _ => Output::AsErrors,
            },
            hides_repository: self.runs_command(),
        }
    }

    /// The files that a patch command names.
    fn named_by(&self, arguments: &[String]) -> Vec<PathBuf> {
        let mut named =
            inputs::named(arguments, &self.places.source, &self.session.project.directory);
        named.retain(|path| self.places.file.as_ref() != Some(path));
        named
    }

    /// Patches the copy, and gives the files that the patch reads.
    fn patch(&self, pin: Option<&Pin>, asker: &mut dyn Asker) -> Result<Vec<Input>> {
        let Some(declared) = self.patch_digest() else { return Ok(Vec::new()) };
        let arguments = self.command(self.patch_arguments())?;
        let script = self.script(&arguments);
        match pin {
            Some(pin) => {
                self.copy().patch(pin, declared, &script, &self.named_by(&arguments), asker)
            }
            None => asker.run(&script).map(|()| Vec::new()),
        }
    }

    /// Names a custom `UPDATE_COMMAND` as unpinned, and says whether there is one.
    fn announce_update(&self) -> bool {
        let has_update = !self.declaration.options.filled("UPDATE_COMMAND").is_empty();
        if has_update {
            let (name, origin) =
                (&self.fetch.name, self.session.origin(self.message, &self.fetch.name));
            self.session.unpinned(&format!("what the UPDATE_COMMAND of `{name}` does\n  {origin}"));
        }
        has_update
    }

    fn answer(&self, pin: Option<Pin>, code: String) -> Answer {
        Answer {
            code,
            source: Some(self.fetch.source.clone()),
            is_volatile: pin.is_none() || self.is_exempt(),
            pin,
            inputs: self.own_archive().into_iter().collect(),
            ..Answer::none(self.message, &self.fetch.name, self.places.of_package())
        }
    }

    /// Code that finds the client program, as CMake's own step does on the side. Projects use the
    /// variable without looking for the program themselves.
    fn side_effects(&self) -> String {
        let has_sub_build = self.message.kind() == "populate" && !self.message.is_on("direct");
        let (variable, program) = match &self.fetch.source {
            Source::Git(_) => ("GIT_EXECUTABLE", "git"),
            _ if has_sub_build => return String::new(),
            Source::Vcs(source) if source.vcs == Vcs::Mercurial => ("HG_EXECUTABLE", "hg"),
            Source::Vcs(_) => ("Subversion_SVN_EXECUTABLE", "svn"),
            Source::Command(_) if self.is_cvs() => ("CVS_EXECUTABLE", "cvs"),
            Source::Command(_) | Source::Archive(_) => return String::new(),
        };
        format!("find_program({variable} {program})\nmark_as_advanced({variable})\n")
    }
}

fn is_out_of_reach(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Network | ErrorKind::Missing | ErrorKind::Offline)
}

/// Makes sure that the store has what a copy is made from. It may have come by another way since
/// the session's own attempt failed.
fn fetch_objects(session: &Session, fetch: &Fetch, pin: &Pin) -> Result<()> {
    session.fetch(fetch, pin).or_else(|error| {
        let has_come = pin.objects().iter().all(|object| session.project.store.contains(object));
        if has_come && is_out_of_reach(&error) { Ok(()) } else { Err(error) }
    })
}

/// Replaces a file in one step.
fn write_file(path: &Path, mut contents: impl Read) -> Result<()> {
    let directory = path.parent().unwrap_or(path);
    let mut write = || {
        std::fs::create_dir_all(directory)?;
        files::sweep(directory);
        let mut draft = files::temporary_in(directory)?;
        std::io::copy(&mut contents, draft.as_file_mut())?;
        draft.persist(path).map(drop).map_err(std::io::Error::from)
    };
    write().at("write", path)
}

fn digest_of(value: &impl serde::Serialize) -> Sha256 {
    Sha256::of(serde_json::to_vec(value).unwrap_or_default())
}
