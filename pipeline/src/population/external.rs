//! Populates for ExternalProject. The pin is made while the project is configured. The copy and
//! its patch are made in the build's own download and patch steps, which become calls of larder.

use larder_core::{Error, ErrorKind, Level, LogFailure, Pin, Result, files};

use super::answer::Answer;
use super::command_identity::{self, CommandIdentity, digest_of};
use super::job::{Decision, Job};
use super::occasion::Occasion;
use super::populator::{CommandFiles, Populator};
use super::{git_scripts, step_arguments, step_file, step_warning, steps};
use crate::build_dir::{self, State};
use crate::cmake::text;
use crate::context::Purpose;
use crate::copies::inputs;
use crate::declaration::Options;
use crate::process::ScriptRunner;
use crate::protocol::{External, Step, StepKind};

pub(crate) fn declare(
    populator: &Populator,
    external: &External,
    runner: &mut dyn ScriptRunner,
) -> Result<Answer> {
    let options = Options::of(&external.declared);
    let is_skipped = |keyword| options.has(keyword) && options.filled(keyword).is_empty();
    // A nested configure's own ExternalProjects are built by whatever ran that configure.
    let is_top = external.declared.site.state == populator.cx.run.state.directory();
    if is_top && (!is_skipped("CONFIGURE_COMMAND") || !is_skipped("BUILD_COMMAND")) {
        populator.note_sub_build(&external.declared.spelling);
    }
    let job = match Job::decide(populator, Occasion::External(external))? {
        Decision::Populate(job) => job,
        Decision::LeaveToCmake(answer) => return Ok(answer),
    };
    populator.copies.note_declared(&job.places.source);
    let pin = pin_early(populator, &job, runner)?;
    // Only a configure hears how a relative address was written.
    let mut saved = external.clone();
    saved.declared.written_repository =
        populator.provenance.as_written(&options.joined("GIT_REPOSITORY"));
    step_file::save(&job.state(), &saved)?;

    // A custom update runs in every build, and CMake's own patch step after it. That step cannot
    // apply the project's patches.
    let has_update = job.announce_update();
    let own_patch = job.patch_digest().filter(|_| !has_update || !job.patches.is_empty());
    // The download step reports whatever keeps a shared tree from being made.
    let prepared = job.linking().zip(pin.as_ref()).map(|(linking, pin)| linking.prepare(pin));
    let shared = prepared.and_then(|shared| shared.or_log("make a shared tree")).flatten();
    let mut answer = job.answer_with(pin, own_patch.clone(), shared.as_ref());
    answer.is_volatile |= has_update || shared.is_some();
    let patch = job.patch_arguments();
    let outputs = job.copy().patch_outputs();
    let mut named = job.named_by(&job.places.expand(patch));
    named.retain(|path| !outputs.contains(path));
    let patch_inputs = inputs::read(&named);

    // CMake runs a step again when its command changes, so each carries a digest of what it rests
    // on. A patch starts from a clean copy, so a change to it must repeat the download step too.
    let unpinned_command =
        job.command.as_ref().filter(|_| answer.pin.is_none()).map(CommandIdentity::digest);
    let digest = match unpinned_command {
        Some(command) => digest_of(&(command, patch, &patch_inputs)),
        None => digest_of(&(&answer.pin, patch, &patch_inputs)),
    };
    let digest = if job.patches.is_empty() { digest } else { digest_of(&(digest, &own_patch)) };
    let digest = if job.linking().is_some() { digest_of(&(digest, "shared")) } else { digest };
    let hook = hook_command(&job.state())?;
    let step = |kind: StepKind, arguments: &[String]| {
        let action =
            ["step", external.key.as_str(), kind.word(), digest.short()].map(str::to_owned);
        text::join_list(hook.iter().chain(&action).chain(&step_arguments::mark(arguments)))
    };
    let mut set = |option: &str, value: &str| {
        let (target, value) = (text::quote(&external.declared.spelling), text::quote(value));
        answer.code += &format!("_larder_set_external({target} {option} {value})\n");
    };
    let download = match job.command {
        Some(_) => command_identity::arguments(&job.declaration, &job.places),
        None => Vec::new(),
    };
    set("DOWNLOAD_COMMAND", &step(StepKind::Download, &download));
    if let Some(shared) = &shared {
        set("SOURCE_DIR", &files::spell(&shared.source));
    }
    if let Some(file) = &job.places.file {
        set("DOWNLOADED_FILE", &files::spell(file));
    }
    if !has_update {
        set("UPDATE_COMMAND", "");
    }
    if own_patch.is_some() {
        set("PATCH_COMMAND", &step(StepKind::Patch, patch));
    }
    let clone = text::split_list(&step(StepKind::Download, &[]));
    answer.code += &git_scripts::writing_code(&external.declared.spelling, &options, &clone);
    // `file(GENERATE)` may be about to rewrite such a file, which only this configure can notice.
    let command_inputs = job.command.iter().flat_map(|command| &command.inputs);
    for input in command_inputs.filter(|input| input.path.starts_with(job.state().build())) {
        let (target, file) =
            (text::quote(&external.declared.spelling), text::quote_path(&input.path));
        // After an upgrade, one more configure may run with the hook of the earlier larder.
        answer.code += &format!(
            "if(COMMAND _larder_download_reads)\n  _larder_download_reads({target} {file})\nendif()\n"
        );
        answer.is_volatile = true;
    }
    answer.inputs.extend(patch_inputs);
    answer.depend_on_inputs(shared.as_ref().map(|shared| shared.mark.as_path()));
    Ok(answer)
}

/// The request that a step's command stands for. `arguments` are the digest and the marked command.
pub(crate) fn read_step(
    state: &State,
    key: &str,
    kind: &str,
    arguments: &[String],
) -> Result<Step> {
    Ok(Step {
        external: step_file::load(state, key)?,
        kind: StepKind::from_word(kind)?,
        command: step_arguments::unmark(arguments.get(1..).unwrap_or_default()),
    })
}

pub(crate) fn run_step(
    populator: &Populator,
    step: &Step,
    runner: &mut dyn ScriptRunner,
) -> Result<Answer> {
    let Decision::Populate(job) = Job::decide(populator, Occasion::Step(step))? else {
        let name = &step.external.declared.name;
        return Err(Error::failed(format_args!("`{name}` has changed since the configure"))
            .hint("run `larder configure` again"));
    };
    let pin = match step.kind {
        StepKind::Download => {
            step_warning::remove(&job.state(), &step.external.key)?;
            steps::download(&job, runner)?
        }
        StepKind::Patch => {
            let pin = match job.command {
                Some(_) => job.copy().recorded_pin(),
                None => steps::pin(&job, runner)?,
            };
            steps::patch(&job, pin.as_ref(), runner)?;
            pin
        }
    };
    // The configure has said what the build directory expects of the copy.
    Ok(Answer { copy: None, ..job.answer(pin, None) })
}

/// The words that run `larder hook`. A sub-build that an earlier larder configured has no script.
fn hook_command(state: &State) -> Result<Vec<String>> {
    let words = if state.step_runner().exists() {
        state.hook_command()
    } else {
        vec![build_dir::larder_program()?, "hook".into(), state.directory().to_owned()]
    };
    Ok(words.iter().map(files::spell).collect())
}

/// Pins and fetches now, so that the build needs no network. The project may never run the step,
/// so a failure stops only `lock`, or a run that was told to keep to the lock.
fn pin_early(
    populator: &Populator,
    job: &Job<'_>,
    runner: &mut dyn ScriptRunner,
) -> Result<Option<Pin>> {
    let Job { cx, pins, fetch, .. } = job;
    if let Some(identity) = &job.command {
        let locked = pins.locked_pin(fetch);
        let is_due = locked.is_none() && can_run_early(job);
        let is_postponed = is_due
            && populator.is_before_generation()
            && identity.lacks_a_file_in(cx.run.state.build());
        if !is_due || is_postponed {
            let (named, found) = (identity.named.clone(), identity.inputs.clone());
            populator.note_command_files(CommandFiles { named, found, is_postponed });
            return Ok(locked);
        }
    }
    let pinned = steps::pin(job, runner).and_then(|pin| {
        if let Some(pin) = &pin {
            pins.fetch_unless_stored(fetch, pin)?;
        }
        Ok(pin)
    });
    match (pinned, cx.run.purpose) {
        (Err(error), Purpose::Lock) => Err(error),
        (Err(error), Purpose::Build) if error.kind() == ErrorKind::NotLocked => Err(error),
        (Err(error), _) => {
            let headline = format!("the build will fail if it needs `{}`", fetch.name);
            let error = error.asked_by(job.origin()).context(headline);
            cx.diagnostics.say(Level::Warning, &error.to_string());
            Ok(pins.locked_pin(fetch))
        }
        (pinned, _) => pinned,
    }
}

/// Whether a download command can run before the build, and is worth running then.
fn can_run_early(job: &Job<'_>) -> bool {
    let arguments = job.places.expand(&command_identity::arguments(&job.declaration, &job.places));
    let mut programs = arguments.split(|word| word == "COMMAND").filter_map(<[_]>::first);
    let needs_build = job.declaration.options.is_on("DEPENDS")
        || arguments.iter().any(|word| word.contains("$<"))
        || programs.any(|program| program.contains("::"));
    // One that leaves nothing to pin would run a second time in the build.
    let source = &job.places.source;
    let names_source = |word: &String| {
        word.contains(&files::spell(source)) || !word.is_empty() && source.ends_with(word)
    };
    !needs_build
        && match job.cx.run.purpose {
            Purpose::Lock => true,
            Purpose::Build => !job.cx.run.mode.locked && arguments.iter().any(names_source),
            Purpose::Attached => false,
        }
}
