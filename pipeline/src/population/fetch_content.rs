//! Populates for FetchContent: all three steps, while the configure waits.

use std::fs;

use larder_core::{ErrorKind, IoContext, Result};

use super::{Job, inputs, record};
use crate::cmake::text;
use crate::declaration::Options;
use crate::hook::{Asker, Message};
use crate::session::{Answer, Session};

pub(crate) fn populate(
    session: &Session,
    message: &Message,
    asker: &mut dyn Asker,
) -> Result<Answer> {
    let job = match Job::new(session, message)? {
        Ok(job) => job,
        // CMake's own code would not have run either.
        Err(left)
            if message.is_on("disconnected")
                && left.directories.first().is_some_and(|source| !record::is_vacant(source)) =>
        {
            return Ok(Answer { code: directories(message)?, ..left });
        }
        Err(left) => return Ok(left),
    };
    fs::create_dir_all(&job.places.binary).at("create", &job.places.binary)?;
    let code = directories(message)? + &job.side_effects();
    let placed =
        job.pin(asker).and_then(|pin| pin.iter().try_for_each(|pin| job.place(pin)).map(|()| pin));
    let pin = match placed {
        // A packager has filled the directory, as FETCHCONTENT_FULLY_DISCONNECTED expects.
        Err(error)
            if error.kind() == ErrorKind::Offline
                && job.fetch.disconnected
                && !session.mode.locked
                && job.copy().is_someone_elses() =>
        {
            let (name, source) = (&job.fetch.name, job.places.source.display());
            session.unpinned(&format!(
                "`{name}` is taken as it lies in {source}\n  {}",
                session.origin(message, name)
            ));
            return Ok(job.answer(None, code));
        }
        placed => placed?,
    };

    let options = &job.declaration.options;
    let name = &job.fetch.name;
    let has_update = job.announce_update();
    if has_update && !options.is_on("UPDATE_DISCONNECTED") && !job.fetch.disconnected {
        asker.run(&job.script(&job.command(options.list("UPDATE_COMMAND"))?)).map_err(|error| {
            error.context(format_args!("the UPDATE_COMMAND of `{name}` failed"))
        })?;
    }
    let mut answer = job.answer(pin.clone(), code);
    answer.is_volatile |= has_update;
    answer.copy = Some(job.copy().path().to_owned());
    answer.inputs.extend(job.patch(pin.as_ref(), asker)?);
    answer.code += &inputs::dependencies(&answer.inputs);
    Ok(answer)
}

/// Code that sets the two results of a population, spelt as CMake spells them.
fn directories(message: &Message) -> Result<String> {
    let options = Options::read(message)?;
    let set = |keyword: &str| {
        let variable = text::quote(format!("{}_{keyword}", message.get("name")));
        let given = options.joined(keyword);
        let path =
            if given.starts_with('/') { given } else { format!("{}/{given}", message.get("base")) };
        format!("set({variable} {})\n", text::quote(path))
    };
    Ok(set("SOURCE_DIR") + &set("BINARY_DIR"))
}
