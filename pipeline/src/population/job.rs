//! A declaration that larder populates, with its directories, its commands and its copy.

use std::path::{Path, PathBuf};

use larder_core::{Error, Level, OutsideFile, PackageName, Pin, Result, Sha256, Source, Vcs};

use super::answer::Answer;
use super::command_identity::{CommandIdentity, digest_of};
use super::expressions;
use super::git_guard::{Runs, Surroundings};
use super::occasion::Occasion;
use super::places::Places;
use super::populator::Populator;
use crate::build_dir::State;
use crate::context::Context;
use crate::copies::{CopyUse, Expected, Input, Linking, Placement, Shared, SourceCopy, inputs};
use crate::declaration::{Declaration, Download};
use crate::patching::PatchFile;
use crate::pinning::{Fetch, Pins};
use crate::process::{Output, Script, shell};

pub(super) struct Job<'a> {
    populator: &'a Populator,
    pub cx: &'a Context,
    pub pins: &'a Pins,
    pub occasion: Occasion<'a>,
    pub declaration: Declaration,
    pub places: Places,
    pub fetch: Fetch,
    /// For a source that only a command can produce.
    pub command: Option<CommandIdentity>,
    /// The project's own patches, which follow the `PATCH_COMMAND`.
    pub patches: &'a [PatchFile],
    changes: Option<Sha256>,
}

#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub(super) enum Decision<'a> {
    Populate(Job<'a>),
    LeaveToCmake(Answer),
}

impl<'a> Job<'a> {
    pub fn decide(populator: &'a Populator, occasion: Occasion<'a>) -> Result<Decision<'a>> {
        let Populator { cx, pins, provenance, .. } = populator;
        let declaration = Declaration::read(cx, provenance, occasion.declared())?;
        let places = Places::new(occasion, &declaration);
        let name = &occasion.declared().name;
        let origin = || provenance.origin(&occasion.declared().site, name);
        for stray in declaration.options.strays() {
            let text = format!("neither CMake nor larder knows the option {stray} of `{name}`");
            cx.diagnostics.say(Level::Warning, &format!("{text}\n  {}", origin()));
        }
        let (patches, changes) = (cx.changes.patches(name)?, cx.changes.digest(name)?);
        let must_be_changed =
            changes.is_some() && !matches!(declaration.download, Download::Nothing);
        let leave = |places: &Places, why: Option<&str>, is_guarded: bool| {
            if must_be_changed {
                return Err(unchangeable(name, why));
            }
            if let Some(why) = why {
                cx.diagnostics.unpinned(&format!("`{name}` {why}\n  {}", origin()));
            }
            let mut answer = Answer::left_to_cmake(name, occasion.key(), places.of_package());
            if is_guarded {
                answer.code += &guard_code(populator, occasion, places, None);
            }
            Ok(Decision::LeaveToCmake(answer))
        };
        let (fetch, command) = match &declaration.download {
            // Without a download, a directory outside the build holds the project's own code.
            Download::Nothing => {
                let is_made_by_build = is_in_build(cx, &places.source);
                return leave(&places, None, is_made_by_build);
            }
            Download::Covered => return leave(&places, None, true),
            Download::Local(path) => {
                return leave(&places, Some(&format!("comes from {path}")), true);
            }
            Download::Command => {
                let identity = CommandIdentity::new(&cx.run, &declaration, &places);
                (Fetch::plain(name.clone(), Source::Command(identity.digest())), Some(identity))
            }
            Download::Fetch(fetch) => (fetch.clone(), None),
        };
        let holds = |path: &Path| path.starts_with(&places.source);
        if !fetch.is_one_file() && (holds(&cx.run.project.directory) || holds(cx.run.state.build()))
        {
            let why = "has the project or its build directory in its SOURCE_DIR";
            return leave(&places, Some(why), false);
        }
        let mut job = Self {
            populator,
            cx,
            pins,
            occasion,
            declaration,
            places,
            fetch,
            command,
            patches,
            changes,
        };
        let is_step = matches!(occasion, Occasion::Step(_));
        if job.command.is_some() && !is_step && job.copy().is_someone_elses() {
            let why = "has a download command for a directory that is already filled";
            return leave(&job.places, Some(why), true);
        }
        if !job.is_exempt() {
            cx.check_patches(name)?;
        }
        job.accept_old_command_entry();
        Ok(Decision::Populate(job))
    }

    /// "declared at FILE:LINE, needed by NAME".
    pub fn origin(&self) -> String {
        self.populator.provenance.origin(&self.occasion.declared().site, &self.fetch.name)
    }

    /// Whether it is declared beneath an override, and so stays out of the lock.
    pub fn is_exempt(&self) -> bool {
        self.populator
            .provenance
            .requester(&self.occasion.declared().site, &self.fetch.name)
            .is_exempt
    }

    pub fn is_cvs(&self) -> bool {
        self.command.is_some() && !self.declaration.options.has("DOWNLOAD_COMMAND")
    }

    pub fn state(&self) -> State {
        State::at(&self.occasion.declared().site.state)
    }

    pub fn copy(&self) -> SourceCopy<'_> {
        let is_external = !matches!(self.occasion, Occasion::Content(_));
        SourceCopy {
            copies: &self.populator.copies,
            state: self.state(),
            fetch: &self.fetch,
            path: self.places.file.as_ref().unwrap_or(&self.places.source),
            placement: if is_external { Placement::InPlace } else { Placement::Whole },
        }
    }

    /// `None` unless the settings ask for a shared copy, and the declaration allows one.
    pub fn linking(&self) -> Option<Linking<'_>> {
        let (copy, patch) = (self.copy(), self.patch_digest());
        let Places { source, binary, download, .. } = &self.places;
        let is_possible = self.command.is_none()
            && !self.fetch.is_one_file()
            && self.declaration.options.filled("UPDATE_COMMAND").is_empty()
            && is_in_build(self.cx, source)
            && source.starts_with(copy.state.build())
            && !binary.starts_with(source)
            && !download.starts_with(source)
            // The shell of an ExternalProject's patch step stands in the directory.
            && (patch.is_none() || copy.placement == Placement::Whole);
        let has_command = !self.patch_arguments().is_empty();
        (is_possible && self.populator.copies.wants_sharing(&self.fetch.name)).then_some(Linking {
            copy,
            patch,
            patches: self.patches,
            has_command,
        })
    }

    /// A command option's arguments as they are run.
    pub fn expand(&self, declared: &[String]) -> Result<Vec<String>> {
        match self.occasion {
            Occasion::Content(content) => {
                expressions::evaluate(self.cx, content, self.places.expand(declared))
            }
            Occasion::External(_) => Ok(self.places.expand(declared)),
            Occasion::Step(step) => Ok(step.command.clone()),
        }
    }

    /// A command that runs in the copy.
    pub fn script(&self, arguments: &[String]) -> Script {
        let source = &self.places.source;
        Script {
            line: shell::line(arguments),
            directory: source.clone(),
            output: match self.occasion {
                Occasion::Step(_) => Output::Shown,
                _ if self.declaration.options.has("QUIET") => Output::OnFailure,
                _ => Output::AsErrors,
            },
            git_ceilings: source.parent().map(Path::to_owned).into_iter().collect(),
        }
    }

    pub fn patch_arguments(&self) -> &[String] {
        let arguments = self.declaration.options.list("PATCH_COMMAND");
        if arguments.iter().all(String::is_empty) { &[] } else { arguments }
    }

    /// The digest of the `PATCH_COMMAND` as it is declared and of the project's patches, if there
    /// is either.
    pub fn patch_digest(&self) -> Option<Sha256> {
        let arguments = self.patch_arguments();
        let declared = (!arguments.is_empty()).then(|| digest_of(&arguments));
        self.patches.iter().fold(declared, |so_far, it| Some(it.digest_after(so_far.as_ref())))
    }

    /// The files that a patch command names.
    pub fn named_by(&self, arguments: &[String]) -> Vec<PathBuf> {
        let mut named =
            inputs::named(arguments, &self.places.source, &self.cx.run.project.directory);
        named.retain(|path| self.places.file.as_ref() != Some(path));
        named
    }

    /// Warns that a custom `UPDATE_COMMAND` is not pinned, and says whether there is one.
    pub fn announce_update(&self) -> bool {
        let has_update = !self.declaration.options.filled("UPDATE_COMMAND").is_empty();
        if has_update {
            let (name, origin) = (&self.fetch.name, self.origin());
            self.cx
                .diagnostics
                .unpinned(&format!("what the UPDATE_COMMAND of `{name}` does\n  {origin}"));
        }
        has_update
    }

    /// The archive, if it is one of the project's own files.
    pub fn own_archive(&self) -> Option<Input> {
        let Source::Archive(source) = &self.fetch.source else { return None };
        if source.url.kind() != larder_core::AddressKind::InProject {
            return None;
        }
        let project = &self.cx.run.project;
        let path = Some(project.directory.join(source.url.as_str())).filter(|it| it.is_file())?;
        let sha256 = OutsideFile::new(&project.store, &path).digest().ok()?;
        Some(Input { path, sha256 })
    }

    /// The answer, with the code that every population needs. `patch` is the one that larder runs.
    pub fn answer(&self, pin: Option<Pin>, patch: Option<Sha256>) -> Answer {
        self.answer_with(pin, patch, None)
    }

    /// [`Self::answer`], for a copy that may be shared.
    pub fn answer_with(
        &self,
        pin: Option<Pin>,
        patch: Option<Sha256>,
        shared: Option<&Shared>,
    ) -> Answer {
        let name = &self.fetch.name;
        let copy = CopyUse {
            name: name.clone(),
            path: self.copy().path.to_owned(),
            directories: self.places.own_directories(self.state().build()),
            expected: pin.clone().map(|pin| Expected { pin, patch }),
            download_stamp: self.places.download_stamp.clone(),
            is_shallow: self.declaration.options.is_on("GIT_SHALLOW"),
            wants_sharing: self.populator.copies.wants_sharing(name),
        };
        // A command's identity is final only once it has run.
        let of_command = pin.as_ref().filter(|_| self.command.is_some()).map(Pin::source);
        let scripts = self.command.iter().flat_map(|command| &command.inputs);
        let scripts = scripts.filter(|input| input.is_unchanged()).cloned();
        let patches = self.cx.changes.patch_paths(name).into_iter().zip(self.patches);
        let patches = patches.map(|(path, patch)| Input { path, sha256: patch.sha256.clone() });
        let mut directories = self.places.of_package();
        directories.extend(shared.map(|shared| shared.source.clone()));
        Answer {
            overridden: self.declaration.overridden.clone(),
            changes: self.changes.clone(),
            name: name.clone(),
            key: self.occasion.key().clone(),
            code: self.side_effects()
                + &guard_code(self.populator, self.occasion, &self.places, shared),
            source: Some(of_command.unwrap_or_else(|| self.fetch.source.clone())),
            directories,
            copy: Some(copy),
            inputs: self.own_archive().into_iter().chain(scripts).chain(patches).collect(),
            is_volatile: pin.is_none() || self.is_exempt() || self.has_old_command_entry(),
            pin,
        }
    }

    /// A lock from larder 0.1 knows a command by its words alone. Its entry still counts.
    fn accept_old_command_entry(&mut self) {
        let Some(identity) = &self.command else { return };
        let (name, old) = (&self.fetch.name, Source::Command(identity.old_digest.clone()));
        if old == self.fetch.source {
            return;
        }
        if self.pins.locked_pin(&self.fetch).is_some()
            || self.cx.run.locked.find(name, &old).is_none()
        {
            self.pins.supersede(name, old);
            return;
        }
        if let Some(input) = identity.inputs.first() {
            let file = input.path.file_name().unwrap_or_default().display();
            self.cx.diagnostics.deviation(&format!(
                "the lock's entry for `{name}` does not cover {file}, which its download command reads\n  \
                 a change to that file goes unnoticed\n\nhint: run `larder update {name}`"
            ));
        }
        self.fetch.source = old;
    }

    fn has_old_command_entry(&self) -> bool {
        self.command.as_ref().is_some_and(|identity| {
            !identity.inputs.is_empty()
                && self.fetch.source == Source::Command(identity.old_digest.clone())
        })
    }

    /// Code that finds the client program, as CMake's own step does on the side. Projects use the
    /// variable and the imported target without looking for the program themselves.
    fn side_effects(&self) -> String {
        let has_sub_build =
            matches!(self.occasion, Occasion::Content(content) if !content.is_direct);
        let (package, result) = match &self.fetch.source {
            Source::Git(_) => ("Git", "TARGET Git::Git"),
            _ if has_sub_build => return String::new(),
            Source::Vcs(source) if source.vcs == Vcs::Mercurial => ("Hg", "HG_EXECUTABLE"),
            Source::Vcs(_) => ("Subversion", "Subversion_SVN_EXECUTABLE"),
            Source::Command(_) if self.is_cvs() => ("CVS", "CVS_EXECUTABLE"),
            Source::Command(_) | Source::Archive(_) => return String::new(),
        };
        // Only for a sub-build does CMake let the project's own find module answer.
        let own_modules = if has_sub_build { "" } else { "  set(CMAKE_MODULE_PATH \"\")\n" };
        let mut find = format!("find_package({package} QUIET)");
        if package == "Git" {
            // After an upgrade, one more configure may run with the hook of the earlier larder.
            find = format!(
                "if(COMMAND _larder_find_git)\n_larder_find_git()\nelse()\n{find}\nendif()"
            );
        }
        format!("if(NOT {result})\n{own_modules}{find}\nendif()\n")
    }
}

/// The error for a source that is left to CMake, and so can be neither overridden nor patched.
fn unchangeable(name: &PackageName, why: Option<&str>) -> Error {
    let why = why.unwrap_or("lies in another package or in the build directory");
    Error::invalid(format_args!("larder cannot change `{name}`, which {why}"))
        .hint(format_args!("only a copy that larder makes can be changed: see [package.{name}]"))
}

fn is_in_build(cx: &Context, path: &Path) -> bool {
    let (project, build) = (&cx.run.project.directory, cx.run.state.build());
    path.starts_with(build) && path != build && !project.starts_with(build)
}

fn guard_code(
    populator: &Populator,
    occasion: Occasion<'_>,
    places: &Places,
    shared: Option<&Shared>,
) -> String {
    let state = State::at(&occasion.declared().site.state);
    let mut directories = places.own_directories(state.build());
    // A directory inside another package is behind that package's guard.
    let is_guarded = |directory: &PathBuf| {
        let owner = populator.provenance.owner_of(directory.parent().unwrap_or(directory));
        !owner.name.is_project() && !owner.is_exempt
    };
    if shared.is_none() && directories.iter().all(is_guarded) {
        directories.clear();
    }
    let (project, base) = (&populator.cx.run.project.directory, occasion.base());
    let runs = match occasion {
        Occasion::Content(_) => Runs::InConfigure,
        Occasion::External(_) | Occasion::Step(_) => Runs::InSteps {
            name: &occasion.declared().spelling,
            stamps: places.download_stamp.as_deref().and_then(Path::parent),
        },
    };
    Surroundings { project, build: state.build(), base, shared }.guard_code(&directories, runs)
}
