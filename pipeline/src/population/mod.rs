//! The download, update and patch steps of FetchContent and ExternalProject, as larder does them.

mod command;
pub(crate) mod copy;
pub(crate) mod external;
pub(crate) mod fetch_content;
mod inputs;
mod places;
mod record;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use larder_core::{
    AddressKind, Error, ErrorKind, IoContext, Level, Object, Pin, Result, Sha256, Source, files,
};
use larder_fetchers::archive;

use crate::declaration::{Declaration, Download, Fetch, file_name};
use crate::hook::{Asker, Message};
use crate::session::{Answer, Session};
use crate::shell::{self, Script};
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
        self.take_kept_archive();
        let pin = self.session.pin(&self.fetch, self.is_exempt())?;
        self.check_own_archive(&pin)?;
        Ok(Some(pin))
    }

    /// Like CMake, takes an archive with the declared hash from the download directory.
    fn take_kept_archive(&self) {
        if let Source::Archive(source) = &self.fetch.source
            && source.hash.is_some()
            && let Ok(mut file) =
                File::open(self.places.download.join(file_name(&self.declaration.options)))
            && let Ok(resolver) = self.session.resolver_for(self.fetch.disconnected)
            && matches!(
                archive::stored(resolver.context(), &self.fetch.name, source, None),
                Ok(None)
            )
        {
            archive::receive(resolver.context(), &self.fetch.name, source, &mut file).ok();
        }
    }

    /// The archive, if it is one of the project's own files.
    fn own_archive(&self) -> Option<Input> {
        let Source::Archive(source) = &self.fetch.source else { return None };
        (source.url.kind() == AddressKind::InProject)
            .then(|| Input::of(&self.session.project.directory.join(source.url.as_str())))?
    }

    /// The store would hide that such a file has been replaced.
    fn check_own_archive(&self, pin: &Pin) -> Result<()> {
        let (Some(file), Pin::Archive(locked), Source::Archive(source)) =
            (self.own_archive(), pin, &self.fetch.source)
        else {
            return Ok(());
        };
        if file.sha256 == locked.sha256 {
            return Ok(());
        }
        let name = &self.fetch.name;
        let mut contents = File::open(&file.path).at("open", &file.path)?;
        if archive::receive(self.session.resolver()?.context(), name, source, &mut contents)?.tree
            == locked.tree
        {
            return Ok(());
        }
        let message = format!("`{name}` does not match {}", self.session.project.lockfile.name());
        Err(Error::new(ErrorKind::Mismatch, message)
            .field("from", &source.url)
            .field("locked", format_args!("sha256 {}", locked.sha256))
            .field("received", format_args!("sha256 {}", file.sha256))
            .hint(format_args!("if it was changed on purpose, run `larder update {name}`")))
    }

    /// Puts the copy in place, and the archive too where the project has said where to keep it.
    fn place(&self, pin: &Pin) -> Result<()> {
        self.copy().place(pin, !self.patch_arguments().is_empty())?;
        let Pin::Archive(archive) = pin else { return Ok(()) };
        let path = self.places.download.join(file_name(&self.declaration.options));
        if self.places.keeps_archive
            && !path.starts_with(&self.places.source)
            && self.places.file.as_ref() != Some(&path)
            && Input::of(&path).is_none_or(|old| old.sha256 != archive.sha256)
            && let Ok(file) =
                self.session.project.store.open_verified(&Object::File(archive.sha256.clone()))
        {
            write_file(&path, file)?;
        }
        Ok(())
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
            quiet: self.declaration.options.has("QUIET"),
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
    fn patch(
        &self,
        pin: Option<&Pin>,
        arguments: &[String],
        asker: &mut dyn Asker,
    ) -> Result<Vec<Input>> {
        match pin {
            Some(pin) => {
                self.copy().patch(pin, &self.script(arguments), &self.named_by(arguments), asker)
            }
            None => asker.run(&self.script(arguments)).map(|()| Vec::new()),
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

    /// Code that does what CMake's own git step does on the side, and that projects rely on.
    fn side_effects(&self) -> &'static str {
        match self.fetch.source {
            Source::Git(_) => {
                "find_program(GIT_EXECUTABLE git DOC \"Git command line client\")\nmark_as_advanced(GIT_EXECUTABLE)\n"
            }
            _ => "",
        }
    }
}

/// Replaces a file in one step.
fn write_file(path: &Path, mut contents: impl Read) -> Result<()> {
    let directory = path.parent().unwrap_or(path);
    let mut write = || {
        std::fs::create_dir_all(directory)?;
        let mut draft = files::temporary_in(directory)?;
        std::io::copy(&mut contents, draft.as_file_mut())?;
        draft.persist(path).map(drop).map_err(std::io::Error::from)
    };
    write().at("write", path)
}

fn digest_of(value: &impl serde::Serialize) -> Sha256 {
    Sha256::of(serde_json::to_vec(value).unwrap_or_default())
}
