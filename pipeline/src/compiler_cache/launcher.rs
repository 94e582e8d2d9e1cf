//! Runs one compiler command through the cache.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use larder_core::settings::variable;
use larder_core::{Error, IoContext, Result};
use larder_os::process;

use super::outer_environment;
use super::relative::{Place, hide_maps_from_sccache};

/// Stands between the launcher that the user has, if any, and the compiler.
const SEPARATOR: &str = "--compiler";
/// These must be given the compiler itself, and have no work when the cache hits.
const DISTRIBUTORS: [&str; 2] = ["distcc", "icecc"];
/// The status with which sccache reports a failure of its own.
const SCCACHE_FAILED: i32 = 2;

/// Ends as the compiler does, and returns only if nothing could be started.
///
/// `words` are the user's launcher, [`SEPARATOR`] and the compiler's command. `root` is the
/// directory that moves with the checkout: `build`, or one that holds it.
pub fn launch(
    cache: &Path,
    root: &Path,
    build: &Path,
    is_dependency: impl Fn(&Path) -> bool,
    words: &[OsString],
) -> Result<()> {
    let split = words.iter().position(|word| word == SEPARATOR).map(|at| words.split_at(at));
    let Some((own, [_, compiler @ ..])) = split.filter(|(_, rest)| rest.len() > 1) else {
        return Err(Error::invalid("there is no compiler to launch"));
    };
    let (launcher, distributor) = launcher_of(own, cache);
    let is_sccache = launcher.iter().any(|word| is_named(word, &["sccache"]));
    let source = compiler.iter().skip_while(|word| *word != "-c").nth(1);
    let place = source
        .filter(|source| is_dependency(Path::new(source)))
        .and_then(|_| Place::of_this_process(root, build));
    let arguments = match &place {
        Some(place) if is_sccache => hide_maps_from_sccache(place.detach(compiler)),
        Some(place) => place.detach(compiler),
        None => compiler.to_vec(),
    };

    let mut command = command_of(&[launcher, arguments].concat());
    outer_environment::restore(&mut command);
    if let Some(place) = &place {
        // The base directory covers the paths inside a file, such as a unity build's.
        command.env("PWD", &place.directory).env("CCACHE_BASEDIR", root);
        // By default ccache goes by the compiler's time, which another machine does not share.
        if variable("CCACHE_COMPILERCHECK").is_none() {
            command.env("CCACHE_COMPILERCHECK", "content");
        }
    }
    command.envs(distributor.map(|program| ("CCACHE_PREFIX", program)));
    if is_sccache {
        // Its server does not start without its remote storage, as in an offline build.
        let status = command.status().at("run", command.get_program().as_ref())?;
        if status.code() != Some(SCCACHE_FAILED) {
            process::exit_like(status);
        }
        command = command_of(compiler);
    }
    Err(process::replace_with(&mut command)).at("run", command.get_program().as_ref())
}

/// The words to put before the compiler, and the program that ccache is to run on a miss.
fn launcher_of<'a>(own: &'a [OsString], cache: &Path) -> (Vec<OsString>, Option<&'a OsString>) {
    let has = |names: &[&str]| own.iter().any(|word| is_named(word, names));
    let cache = cache.is_file().then(|| OsString::from(cache));
    match (own, cache) {
        ([only], Some(cache)) if has(&DISTRIBUTORS) && is_named(&cache, &["ccache"]) => {
            (vec![cache], Some(only))
        }
        (_, Some(cache)) if !has(&DISTRIBUTORS) && !has(&["ccache", "sccache"]) => {
            ([own, &[cache]].concat(), None)
        }
        _ => (own.to_vec(), None),
    }
}

fn is_named(word: &OsString, names: &[&str]) -> bool {
    // A word with `=` sets a variable, as after `cmake -E env`.
    let stem = Path::new(word).file_stem().filter(|_| !word.to_string_lossy().contains('='));
    stem.is_some_and(|stem| names.iter().any(|name| stem == *name))
}

/// `words` is not empty.
fn command_of(words: &[OsString]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}
