//! Populates for ExternalProject: the pin is made at configure time, and the copy and its patch in
//! the build's own download and patch steps, whose commands become calls of larder.

use larder_core::{Error, ErrorKind, Level, Pin, Result};

use super::{Job, command, digest_of, fetch_objects, inputs};
use crate::cmake::text;
use crate::declaration::Options;
use crate::hook::{self, Asker, Message, State};
use crate::session::{Answer, Purpose, Session};

/// Goes before each argument of the project's command, so that CMake expands its placeholders and
/// generator expressions but does not act on `COMMAND` or the shell's operators.
const MARK: char = '=';
/// Goes before the file of the executable target that the next argument names, if it names one.
const TARGET_MARK: char = '@';

fn step_file(key: &str) -> String {
    format!("steps/{key}.json")
}

pub(crate) fn declare(
    session: &Session,
    message: &Message,
    asker: &mut dyn Asker,
) -> Result<Answer> {
    let options = Options::read(message)?;
    let is_skipped = |keyword| options.has(keyword) && options.filled(keyword).is_empty();
    if !is_skipped("CONFIGURE_COMMAND") || !is_skipped("BUILD_COMMAND") {
        session.note_sub_build(message.get("name"));
    }
    let job = match Job::new(session, message)? {
        Ok(job) => job,
        Err(left) => return Ok(left),
    };
    let pin = pin_early(&job, asker)?;
    let (state, key) = (State::at(message.path("state")), message.key());
    // Only a configure hears how a relative address was written.
    let written = Vec::from_iter(session.as_written(&options.joined("GIT_REPOSITORY")));
    state.save(step_file(key.as_str()), &message.turned_into("external", "written", &written))?;

    let larder = hook::program()?;
    // CMake runs a step again when its command changes, so each carries a digest of what it rests on.
    let step = |name: &str, digest: &str, arguments: &[String]| {
        let (larder, state) = (larder.to_string_lossy(), state.directory().to_string_lossy());
        let start =
            [&*larder, "hook", &*state, "step", key.as_str(), name, digest].map(str::to_owned);
        text::join_list(start.into_iter().chain(marked(arguments)))
    };
    let set = |option: &str, value: &str| {
        format!(
            "_larder_set_external({} {option} {})\n",
            text::quote(message.get("name")),
            text::quote(value)
        )
    };
    let mut answer = job.answer(pin, job.side_effects());
    let patch = job.patch_arguments();
    let outputs = job.copy().record().map(|record| record.outputs).unwrap_or_default();
    let mut named = job.named_by(&job.places.expand(patch));
    named.retain(|path| !outputs.contains(path));
    let read = inputs::read(&named);
    // A patch starts from a clean copy, so the project's own steps before it have to run again too.
    let digest = digest_of(&(&answer.pin, patch, &read));
    let download = match job.runs_command() {
        true => command::arguments(&job.declaration, &job.places),
        false => Vec::new(),
    };
    answer.code += &set("DOWNLOAD_COMMAND", &step("download", digest.short(), &download));
    if let Some(file) = &job.places.file {
        answer.code += &set("DOWNLOADED_FILE", &file.to_string_lossy());
    }
    if job.announce_update() {
        // It runs in every build, and CMake's own patch step after it.
        answer.is_volatile = true;
    } else {
        answer.code += &set("UPDATE_COMMAND", "");
        if !patch.is_empty() {
            answer.code += &set("PATCH_COMMAND", &step("patch", digest.short(), patch));
        }
    }
    answer.inputs.extend(read);
    answer.code += &inputs::dependencies(&answer.inputs);
    Ok(answer)
}

/// A command's arguments as arguments of larder's step. [`unmarked`] reads them back.
fn marked(arguments: &[String]) -> Vec<String> {
    let is_name = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "_.+-:".contains(c))
    };
    let mut words = Vec::new();
    for (index, word) in arguments.iter().enumerate() {
        if (index == 0 || arguments[index - 1] == "COMMAND") && is_name(word) {
            let is_program = format!("$<STREQUAL:$<TARGET_PROPERTY:{word},TYPE>,EXECUTABLE>");
            let file = format!("$<{is_program}:$<TARGET_FILE:{word}>>");
            words.push(format!("{TARGET_MARK}$<$<TARGET_EXISTS:{word}>:{file}>"));
        }
        words.push(format!("{MARK}{word}"));
    }
    words
}

fn unmarked(words: &[String]) -> Vec<String> {
    let mut target = "";
    let mut arguments = Vec::new();
    for word in words {
        match (word.strip_prefix(TARGET_MARK), std::mem::take(&mut target)) {
            (Some(file), _) => target = file,
            (None, "") => arguments.push(word.strip_prefix(MARK).unwrap_or(word).to_owned()),
            (None, file) => arguments.push(file.to_owned()),
        }
    }
    arguments
}

/// Whether a download command can run before the build, and is worth running then.
fn runs_early(job: &Job<'_>) -> bool {
    let arguments = job.places.expand(&command::arguments(&job.declaration, &job.places));
    let programs = arguments.split(|word| word == "COMMAND").filter_map(<[_]>::first);
    let needs_build = job.declaration.options.is_on("DEPENDS")
        || arguments.iter().any(|word| word.contains("$<"))
        || programs.into_iter().any(|program| program.contains("::"));
    // One that leaves nothing to pin would run a second time in the build.
    let source = &job.places.source;
    let names_source = |word: &String| {
        word.contains(&*source.to_string_lossy()) || !word.is_empty() && source.ends_with(word)
    };
    !needs_build
        && match job.session.purpose {
            Purpose::Lock => true,
            Purpose::Build => !job.session.mode.locked && arguments.iter().any(names_source),
            Purpose::Attached => false,
        }
}

/// Pins and fetches now, so that the build needs no network. The project may never run the step,
/// so a failure stops only `lock`, or a run that was told to keep to the lock.
fn pin_early(job: &Job<'_>, asker: &mut dyn Asker) -> Result<Option<Pin>> {
    let Job { session, fetch, .. } = job;
    if job.runs_command() {
        let locked = session.locked_pin(fetch);
        if locked.is_some() || !runs_early(job) {
            return Ok(locked);
        }
    }
    let pinned = job.pin(asker).and_then(|pin| {
        pin.iter().try_for_each(|pin| fetch_objects(session, fetch, pin)).map(|()| pin)
    });
    match pinned {
        Err(error) if session.purpose == Purpose::Lock => Err(error),
        Err(error) if error.kind() == ErrorKind::NotLocked && session.purpose == Purpose::Build => {
            Err(error)
        }
        Err(error) => {
            let error = error.asked_by(session.origin(job.message, &fetch.name));
            let error =
                error.context(format_args!("the build will fail if it needs `{}`", fetch.name));
            session.say(Level::Warning, &error.to_string());
            Ok(session.locked_pin(fetch))
        }
        pinned => pinned,
    }
}

/// The question that a step's command stands for. `arguments` are the digest and the marked command.
pub(crate) fn step_message(
    state: &State,
    key: &str,
    step: &str,
    arguments: &[String],
) -> Result<Message> {
    let declared: Message = state.load(step_file(key)).ok_or_else(|| {
        Error::invalid(format_args!("cannot read {}", state.path(step_file(key)).display()))
            .hint("run `larder configure` again")
    })?;
    Ok(declared.turned_into(step, "command", &unmarked(arguments.get(1..).unwrap_or_default())))
}

pub(crate) fn step(session: &Session, message: &Message, asker: &mut dyn Asker) -> Result<Answer> {
    let job = Job::new(session, message)?.map_err(|left| {
        Error::failed(format_args!("`{}` has changed since the configure", left.name))
            .hint("run `larder configure` again")
    })?;
    if message.kind() == "download" {
        let pin = job.pin(asker)?;
        pin.iter().try_for_each(|pin| job.place(pin))?;
        return Ok(job.answer(pin, String::new()));
    }
    let pin = match job.runs_command() {
        true => {
            job.copy().record().filter(|record| record.identity.is_some()).map(|record| record.pin)
        }
        false => job.pin(asker)?,
    };
    job.patch(pin.as_ref(), asker)?;
    Ok(job.answer(pin, String::new()))
}
