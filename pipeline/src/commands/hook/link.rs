//! Runs each link command of a reproducible build.
//!
//! CMake links a file with the run path for the build directory, and overwrites that as it installs
//! the file. Two traces stay: the room that the text took, which moves all that follows it, and the
//! build ID, which is a hash of the file as it was linked. So the linker is given one more entry,
//! which fills the run path to a fixed length. That entry is then blanked, and the build ID is made
//! from the file without its run path.

use std::ffi::OsString;
use std::fs;
use std::ops::Range;
use std::path::Path;
use std::process::{Command, ExitStatus};

use larder_core::{Error, ErrorKind, IoContext, Level, Reporter, Result};
use sha1::{Digest, Sha1};

use crate::commands::run::Ending;

const RUN_PATH_OPTION: &str = "-Wl,-rpath,";
/// How the filling entry starts. Slashes follow, so that the linker stores no symbol's name in its end.
const FILLER: &str = "/larder-fills-the-run-path/";
/// Stands for the build ID until that is known.
const BLANK_ID: [u8; 20] = *b"larder's-blank-id-\x01\x02";

pub fn link(mut command: Vec<OsString>, reporter: &dyn Reporter) -> Result<Ending> {
    make_archive_deterministic(&mut command);
    let output = command.iter().skip_while(|word| *word != "-o").nth(1).map(Path::new);
    let (Some(output), Some(guess)) = (output, guess_run_path(&command)) else {
        return run(&command, &[]).map(Ending);
    };
    let mut filler = filler_for(guess.as_bytes());
    let mut is_guessed = true;
    loop {
        let status = run(&command, &options(&command, &filler))?;
        if !status.success() {
            return Ok(Ending(status));
        }
        let mut bytes = fs::read(output).at("read", output)?;
        let place = find_run_path(&bytes, &filler);
        let own = without(&bytes[place.clone()], &filler);
        // A response file, or the compiler itself, may have given further entries.
        if is_guessed && !place.is_empty() && place.len() != room_for(&own) {
            (filler, is_guessed) = (filler_for(&own), false);
            continue;
        }
        if place.len() > room_for(&own) {
            let text = format!(
                "{} may differ between build directories, since its run path is too long",
                output.display()
            );
            reporter.say(Level::Warning, &text);
        }
        settle(&mut bytes, place, &own);
        fs::write(output, bytes).at("write", output)?;
        return Ok(Ending(status));
    }
}

fn run(command: &[OsString], more: &[String]) -> Result<ExitStatus> {
    let (program, arguments) = command
        .split_first()
        .ok_or_else(|| Error::new(ErrorKind::Usage, "there is no link command to run"))?;
    Command::new(program).args(arguments).args(more).status().at("run", program.as_ref())
}

/// Has `ar` and `ranlib` leave out each member's time, owner and mode, which not all do by default.
fn make_archive_deterministic(command: &mut Vec<OsString>) {
    for index in 0..command.len().saturating_sub(1) {
        let word = command[index].to_string_lossy();
        if word.starts_with('-') {
            return;
        }
        // As in `llvm-ar-15`. A launcher of the project's own may come first.
        let name = word.rsplit('/').next().unwrap_or_default();
        let tool = name.rsplit('-').find(|part| !part.starts_with(|c: char| c.is_ascii_digit()));
        let next = command[index + 1].to_string_lossy();
        if tool == Some("ar") && next.chars().all(|c| c.is_ascii_alphabetic()) {
            return command[index + 1].push("D");
        }
        if tool == Some("ranlib") {
            return command.insert(index + 1, "-D".into());
        }
    }
}

/// The run path as far as the arguments tell, if the command gives one.
fn guess_run_path(command: &[OsString]) -> Option<String> {
    let words = Vec::from_iter(command.iter().filter_map(|word| word.to_str()));
    let entries = (0..words.len()).filter_map(|index| match &words[index..] {
        ["-rpath", "-Xlinker", entries, ..] => Some(*entries),
        rest => rest.first()?.strip_prefix(RUN_PATH_OPTION),
    });
    let entries = Vec::from_iter(entries);
    let has_one = |file| fs::read_to_string(file).is_ok_and(|text| text.contains("-rpath"));
    let mut response_files = words.iter().filter_map(|word| word.strip_prefix('@'));
    (!entries.is_empty() || response_files.any(has_one)).then(|| entries.join(":"))
}

fn options(command: &[OsString], filler: &str) -> Vec<String> {
    let mut options = vec![format!("{RUN_PATH_OPTION}{filler}")];
    let choices = command.iter().filter_map(|word| word.to_str()?.split_once("--build-id"));
    let is_fixed =
        |(_, style): (&str, &str)| style.starts_with("=none") || style.starts_with("=0x");
    if !choices.into_iter().next_back().is_some_and(is_fixed) {
        options.push(format!("-Wl,--build-id=0x{}", hex::encode(BLANK_ID)));
    }
    options
}

/// The filled length of a run path. It depends only on the number of entries, and fits in one argument.
fn room_for(run_path: &[u8]) -> usize {
    let entries = run_path.split(|&byte| byte == b':').filter(|entry| !entry.is_empty());
    (1024 + 256 * entries.count()).min(100_000)
}

fn filler_for(run_path: &[u8]) -> String {
    let rest = room_for(run_path).saturating_sub(run_path.len() + 1 + FILLER.len());
    format!("{FILLER}{}", "/".repeat(rest))
}

/// Where the string with the filler lies. It is empty for a static program, which has no run path.
fn find_run_path(bytes: &[u8], filler: &str) -> Range<usize> {
    let Some(inside) = find(bytes, filler.as_bytes()) else { return 0..0 };
    let start = bytes[..inside].iter().rposition(|&byte| byte == 0).map_or(0, |before| before + 1);
    start..inside + bytes[inside..].iter().take_while(|&&byte| byte != 0).count()
}

fn without(run_path: &[u8], filler: &str) -> Vec<u8> {
    let entries = run_path.split(|&byte| byte == b':');
    Vec::from_iter(entries.filter(|entry| *entry != filler.as_bytes())).join(&b':')
}

/// Gives the file its build ID, and then the run path `own`.
fn settle(bytes: &mut [u8], place: Range<usize>, own: &[u8]) {
    bytes[place.clone()].fill(0);
    if let Some(start) = find(bytes, &BLANK_ID) {
        let id = Sha1::digest(&*bytes);
        bytes[start..][..id.len()].copy_from_slice(&id);
    }
    bytes[place][..own.len()].copy_from_slice(own);
}

fn find(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes.windows(part.len()).position(|window| window == part)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn only_archivers_are_told_to_be_deterministic() {
        for (given, expected) in [
            ("/usr/bin/ar qc liba.a a.o", "/usr/bin/ar qcD liba.a a.o"),
            ("ccache llvm-ar-15 cr liba.a", "ccache llvm-ar-15 crD liba.a"),
            ("x86_64-linux-gnu-ranlib liba.a", "x86_64-linux-gnu-ranlib -D liba.a"),
            ("cc a.o -o ar m", "cc a.o -o ar m"),
            ("cmake -E rm ranlib x", "cmake -E rm ranlib x"),
            ("ar", "ar"),
        ] {
            let mut command = given.split(' ').map(OsString::from).collect();
            make_archive_deterministic(&mut command);
            assert_eq!(command, Vec::from_iter(expected.split(' ')));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn files_differ_only_in_their_run_paths(
            entries in prop::collection::vec(("/[a-z/]{1,200}", "/[a-z/]{1,200}"), 1..4),
            colons in 0..40usize,
        ) {
            let (one, other): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
            let [one, other] = [one.join(":"), other.join(":") + &":".repeat(colons)].map(|own| {
                let filler = filler_for(own.as_bytes());
                let mut bytes = [&BLANK_ID, format!("\0{own}:{filler}\0code").as_bytes()].concat();
                let place = find_run_path(&bytes, &filler);
                let found = without(&bytes[place.clone()], &filler);
                settle(&mut bytes, place.clone(), &found);
                assert!(bytes[place.start..].starts_with(format!("{own}\0").as_bytes()));
                bytes[place.start..][..own.len()].fill(0);
                bytes
            });
            prop_assert!(!one.starts_with(&BLANK_ID));
            prop_assert_eq!(one, other);
        }
    }
}
