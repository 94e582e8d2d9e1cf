//! Populates for FetchContent, which does all three steps while the configure waits.

use std::fs;
use std::path::Path;

use larder_core::{ErrorKind, IoContext, Result};

use super::answer::Answer;
use super::job::{Decision, Job};
use super::occasion::Occasion;
use super::populator::Populator;
use super::steps;
use crate::cmake::text;
use crate::copies::is_vacant;
use crate::declaration::Options;
use crate::process::ScriptRunner;
use crate::protocol::Content;

pub(crate) fn populate(
    populator: &Populator,
    content: &Content,
    runner: &mut dyn ScriptRunner,
) -> Result<Answer> {
    let is_filled = |answer: &Answer| answer.directories.first().is_some_and(|it| !is_vacant(it));
    let job = match Job::decide(populator, Occasion::Content(content))? {
        Decision::Populate(job) => job,
        // CMake's own code would not have run either.
        Decision::LeaveToCmake(answer)
            if content.declared.is_disconnected && is_filled(&answer) =>
        {
            let code = answer.code.clone() + &directories(content) + "set(_larder_reply \"\")\n";
            return Ok(Answer { code, ..answer });
        }
        Decision::LeaveToCmake(answer) => return Ok(answer),
    };
    let Job { cx, fetch, places, declaration, .. } = &job;
    fs::create_dir_all(&places.binary).at("create", &places.binary)?;
    let pin = match steps::download(&job, runner) {
        // A packager has filled the directory, as FETCHCONTENT_FULLY_DISCONNECTED expects.
        Err(error)
            if error.kind() == ErrorKind::Offline
                && fetch.disconnected
                && !cx.run.mode.locked
                && job.copy().is_someone_elses() =>
        {
            let (name, source, origin) = (&fetch.name, places.source.display(), job.origin());
            cx.diagnostics
                .unpinned(&format!("`{name}` is taken as it lies in {source}\n  {origin}"));
            let mut answer = job.answer(None, None);
            answer.code += &directories(content);
            return Ok(answer);
        }
        pin => pin?,
    };

    let options = &declaration.options;
    let has_update = job.announce_update();
    if has_update && !options.is_on("UPDATE_DISCONNECTED") && !fetch.disconnected {
        job.copy().expect_own_changes();
        let outcome = runner.run(&job.script(&job.expand(options.list("UPDATE_COMMAND"))?));
        let headline = format!("the UPDATE_COMMAND of `{}` failed", fetch.name);
        outcome.map_err(|error| error.context(headline))?;
    }
    let patch_inputs = steps::patch(&job, pin.as_ref(), runner);
    let (patch, linking) = (job.patch_digest(), job.linking());
    if patch.is_some() {
        let patched = job.answer(pin.clone(), patch.clone()).copy;
        if patched.is_some_and(|used| populator.git.review_patched(&used)) {
            return populate(populator, content, runner);
        }
        if let (Some(linking), Some(pin), Ok(_)) = (&linking, &pin, &patch_inputs) {
            linking.share_patched(pin)?;
        }
    }
    let shared = linking.and_then(|linking| linking.shared());
    let mut answer = job.answer_with(pin, patch, shared.as_ref());
    answer.code += &directories(content);
    if let Some(shared) = &shared {
        let variable = text::quote(format!("{}_SOURCE_DIR", content.declared.spelling));
        answer.code += &format!("set({variable} {})\n", text::quote_path(&shared.source));
    }
    answer.is_volatile |= has_update;
    answer.inputs.extend(patch_inputs?);
    answer.depend_on_inputs(shared.as_ref().map(|shared| shared.mark.as_path()));
    Ok(answer)
}

/// Code that sets the two results of a population, spelt as CMake spells them.
fn directories(content: &Content) -> String {
    let options = Options::of(&content.declared);
    let set = |keyword: &str| {
        let variable = text::quote(format!("{}_{keyword}", content.declared.spelling));
        let mut path = options.joined(keyword);
        if !Path::new(&path).is_absolute() {
            path = format!("{}/{path}", content.base.display());
        }
        format!("set({variable} {})\n", text::quote(path))
    };
    set("SOURCE_DIR") + &set("BINARY_DIR")
}
