//! Populates for ExternalProject: the pin is made at configure time, and the copy and its patch in
//! the build's own download and patch steps, whose commands become calls of larder.

use larder_core::{Error, ErrorKind, Level, Pin, Result};

use super::{Job, digest_of, inputs};
use crate::cmake::text;
use crate::declaration::Options;
use crate::hook::{self, Asker, Message, State};
use crate::session::{Answer, Purpose, Session};

/// Goes before each argument of a patch command, so that CMake expands its placeholders and
/// generator expressions but does not act on `COMMAND` or the shell's operators.
const MARK: char = '=';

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
    state.save(step_file(key.as_str()), message)?;

    let larder = hook::program()?;
    // CMake runs a step again when its command changes, so each carries a digest of what it rests on.
    let step = |name: &str, digest: &str, arguments: &[String]| {
        let (larder, state) = (larder.to_string_lossy(), state.directory().to_string_lossy());
        let start =
            [&*larder, "hook", &*state, "step", key.as_str(), name, digest].map(str::to_owned);
        text::join_list(
            start.into_iter().chain(arguments.iter().map(|argument| format!("{MARK}{argument}"))),
        )
    };
    let set = |option: &str, value: &str| {
        format!(
            "_larder_set_external({} {option} {})\n",
            text::quote(message.get("name")),
            text::quote(value)
        )
    };
    let patch = job.patch_arguments();
    let mut answer = job.answer(pin, job.side_effects().to_owned());
    answer.code += &set(
        "DOWNLOAD_COMMAND",
        &step("download", digest_of(&(&answer.pin, patch.is_empty())).short(), &[]),
    );
    if let Some(file) = &job.places.file {
        answer.code += &set("DOWNLOADED_FILE", &file.to_string_lossy());
    }
    if job.announce_update() {
        // It runs in every build, and CMake's own patch step after it.
        answer.is_volatile = true;
    } else {
        answer.code += &set("UPDATE_COMMAND", "");
        if !patch.is_empty() {
            let outputs = job.copy().record().map(|record| record.outputs).unwrap_or_default();
            let mut named = job.named_by(&job.places.expand(patch));
            named.retain(|path| !outputs.contains(path));
            let read = inputs::read(&named);
            answer.code += &set("PATCH_COMMAND", &step("patch", digest_of(&read).short(), patch));
            answer.inputs.extend(read);
        }
    }
    answer.code += &inputs::dependencies(&answer.inputs);
    Ok(answer)
}

/// Pins and fetches now, so that the build needs no network. The project may never run the step,
/// so a failure stops only `lock`, or a run that was told to keep to the lock.
fn pin_early(job: &Job<'_>, asker: &mut dyn Asker) -> Result<Option<Pin>> {
    let Job { session, fetch, declaration, .. } = job;
    let options = &declaration.options;
    let needs_build = options.is_on("DEPENDS") || options.joined("DOWNLOAD_COMMAND").contains("$<");
    if job.runs_command() {
        let locked = session.locked_pin(fetch);
        if locked.is_some() || needs_build || session.purpose != Purpose::Lock {
            return Ok(locked);
        }
    }
    let pinned = job
        .pin(asker)
        .and_then(|pin| pin.iter().try_for_each(|pin| session.fetch(fetch, pin)).map(|()| pin));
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

/// The question that a step's command stands for. `arguments` are the digest and the patch command.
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
    let unmarked = arguments
        .iter()
        .skip(1)
        .map(|argument| argument.strip_prefix(MARK).unwrap_or(argument).to_owned());
    Ok(declared.turned_into(step, "command", &unmarked.collect::<Vec<_>>()))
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
    job.patch(pin.as_ref(), &message.items("command")?, asker)?;
    Ok(job.answer(pin, String::new()))
}
