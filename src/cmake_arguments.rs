//! Tells CMake's arguments from larder's, so that the user can give them in any order.

use std::ffi::OsString;

use clap::{Arg, Command};
use larder_core::text;
use larder_pipeline::cmake;

/// The id of the argument that receives what is meant for CMake.
pub const ID: &str = "for-cmake";

const COMMANDS_THAT_RUN_CMAKE: [&str; 5] = ["configure", "build", "lock", "update", "upgrade"];

/// They stand before the command. CMake's configure has none of them, so they may also follow it.
const LOG_FLAGS: [&str; 5] = ["-v", "-vv", "--verbose", "-q", "--quiet"];

/// Moves CMake's arguments behind a `--`. `definition` builds larder's whole command line.
pub fn set_apart(words: Vec<OsString>, definition: fn() -> Command) -> Vec<OsString> {
    // No option before the command takes a value, so the first other word is the command.
    let Some(position) = (1..words.len()).find(|&index| !is_option(&words[index])) else {
        return words;
    };
    let name = words[position].to_str().unwrap_or_default();
    if !COMMANDS_THAT_RUN_CMAKE.contains(&name) {
        return words;
    }
    let definition = definition();
    let Some(command) = definition.find_subcommand(name) else { return words };

    if ["configure", "build"].contains(&name) && asks_for_another_mode(&words[position + 1..]) {
        return [&words[..position], &as_run_command(&words[position + 1..], &definition)].concat();
    }

    let mut for_larder = words[..=position].to_vec();
    let mut for_cmake = Vec::new();
    let mut rest = words.iter().skip(position + 1).cloned().peekable();
    while let Some(word) = rest.next() {
        let text = word.to_string_lossy().into_owned();
        if text == "--" {
            for_cmake.extend(rest.by_ref());
        } else if let Some(option) = find_option(command, &text).filter(|_| !is_source(&text)) {
            for_larder.push(word);
            let values = std::iter::from_fn(|| rest.next_if(|next| !is_option(next)));
            for_larder.extend(values.take(most_values_after(option, &text)));
        } else if LOG_FLAGS.contains(&text.as_str()) {
            for_larder.insert(1, word);
        } else if cmake::takes_value(&text) {
            for_cmake.push(word);
            for_cmake.extend(rest.next());
        } else if is_meant_for_larder(command, &text) {
            for_larder.push(word);
        } else {
            for_cmake.push(word);
        }
    }
    [for_larder, vec!["--".into()], for_cmake].concat()
}

/// Whether CMake would do something other than one configure, such as run a workflow or a script.
fn asks_for_another_mode(words: &[OsString]) -> bool {
    let mut words = words.iter().map(|word| word.to_string_lossy());
    while let Some(word) = words.next() {
        if cmake::is_other_mode(&word) {
            return true;
        }
        if cmake::takes_value(&word) {
            words.next();
        }
    }
    false
}

/// The `larder run` command that hands these words to CMake, less the options that it has itself.
fn as_run_command(words: &[OsString], definition: &Command) -> Vec<OsString> {
    let (mut for_larder, mut for_cmake) = (vec![OsString::from("run")], Vec::<OsString>::new());
    let own_option =
        |word: &str| long_name(word).and(find_option(definition.find_subcommand("run")?, word));
    let mut rest = words.iter().cloned();
    while let Some(word) = rest.next() {
        let text = word.to_string_lossy().into_owned();
        if text == "--" {
            // After the mode, it is CMake's own separator.
            for_cmake.extend(asks_for_another_mode(&for_cmake).then_some(word));
            for_cmake.extend(rest.by_ref());
        } else if let Some(option) = own_option(&text) {
            for_larder.push(word);
            for_larder.extend(rest.by_ref().take(most_values_after(option, &text)));
        } else {
            for_cmake.push(word);
        }
    }
    let parsed = cmake::Arguments::parse(&for_cmake).unwrap_or_default();
    if parsed.has("-N") && parsed.build.is_none() && parsed.preset.is_none() {
        for_cmake.extend(["-B".into(), "build".into()]);
    }
    [for_larder, vec!["--".into(), "cmake".into()], for_cmake].concat()
}

/// Which of several source directories counts depends on their order among CMake's arguments.
fn is_source(word: &str) -> bool {
    word.starts_with("-S")
}

fn is_option(word: &OsString) -> bool {
    word.as_encoded_bytes().starts_with(b"-")
}

/// The `name` in `--name` or `--name=value`.
fn long_name(word: &str) -> Option<&str> {
    word.strip_prefix("--")?.split('=').next()
}

fn find_option<'a>(command: &'a Command, word: &str) -> Option<&'a Arg> {
    if let Some(long) = long_name(word) {
        return command.get_arguments().find(|option| option.get_long() == Some(long));
    }
    let short = word.strip_prefix('-')?.chars().next()?;
    command.get_arguments().find(|option| option.get_short() == Some(short))
}

/// How many of the following words can be values of the option that `word` names.
fn most_values_after(option: &Arg, word: &str) -> usize {
    let holds_its_value = if word.starts_with("--") { word.contains('=') } else { word.len() > 2 };
    if holds_its_value {
        return 0;
    }
    match option.get_num_args() {
        Some(range) => range.max_values(),
        None => usize::from(option.get_action().takes_values()),
    }
}

/// Whether a word asks for help, is a name that the command takes, or is one of its options
/// misspelt, for which clap has a better message than CMake.
fn is_meant_for_larder(command: &Command, word: &str) -> bool {
    let takes_names = command.get_positionals().any(|argument| argument.get_id() != ID);
    let options = command.get_arguments().filter_map(Arg::get_long);
    ["-h", "--help"].contains(&word)
        || takes_names && !word.starts_with('-')
        || long_name(word).is_some_and(|long| text::closest(long, options).is_some())
}

#[test]
fn each_word_goes_to_the_program_that_it_is_meant_for() {
    use clap::CommandFactory;

    for (given, expected) in [
        ("", ""),
        ("-v", "-v"),
        ("-v tree -Dx", "-v tree -Dx"),
        ("build -v -G Ninja", "build -v -- -G Ninja"),
        ("-vv build -G Ninja -v", "-vv build -v -- -G Ninja"),
        ("-v --verbose lock -DA=1 --locked", "-v --verbose lock --locked -- -DA=1"),
        ("lock -v -DA=1", "-v lock -- -DA=1"),
        ("-q build -t a b -j4 src", "-q build -t a b -j4 -- src"),
        ("build --config=Debug src -D -j", "build --config=Debug -- src -D -j"),
        ("update fmt -B out zlib", "update fmt zlib -- -B out"),
        ("-v build --workflow --frozen w", "-v run --frozen -- cmake --workflow w"),
        (
            "configure --lockfile l -- -P s -- --locked",
            "run --lockfile l -- cmake -P s -- --locked",
        ),
        ("configure -P s -- a", "run -- cmake -P s -- a"),
        ("configure -N -L", "run -- cmake -N -L -B build"),
        ("configure -D -N", "configure -- -D -N"),
        ("update -S a fmt -Sb", "update fmt -- -S a -Sb"),
        ("lock --build", "lock --build --"),
        ("configure --lokced -- --offline", "configure --lokced -- --offline"),
    ] {
        let words = |line: &str| -> Vec<OsString> {
            ["larder"].into_iter().chain(line.split_whitespace()).map(OsString::from).collect()
        };
        assert_eq!(set_apart(words(given), crate::cli::Cli::command), words(expected));
    }
}
