//! Turns a project's commands into the shell line that CMake would make of them.

use std::path::{MAIN_SEPARATOR_STR, Path};

/// The arguments that CMake leaves for the shell to act on.
const OPERATORS: [&str; 12] =
    ["<", ">", "<<", ">>", "|", "||", "&&", "&>", "1>", "2>", "2>&1", "1>&2"];

/// `text` as one word for a POSIX shell.
pub fn quote(text: impl AsRef<str>) -> String {
    larder_os::quote_for_posix_shell(text.as_ref())
}

pub fn quote_path(path: &Path) -> String {
    quote(path.to_string_lossy())
}

/// `text` as one word for the system's shell, in quotes only if it needs them. It is for messages.
pub(crate) fn for_display(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_=+,.:/@%".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.to_owned()
    } else {
        larder_os::process::quote(text)
    }
}

/// The line for a command option's arguments, in which `COMMAND` starts a further command.
pub fn line(arguments: &[String]) -> String {
    let commands = arguments.split(|argument| argument == "COMMAND");
    let commands = commands.filter(|command| command.iter().any(|argument| !argument.is_empty()));
    Vec::from_iter(commands.map(command_line)).join(" && ")
}

fn command_line(command: &[String]) -> String {
    let Some((program, arguments)) = command.split_first() else { return String::new() };
    // `cmd.exe` takes a slash in a program's path for the start of an option.
    let program = program.replace('/', MAIN_SEPARATOR_STR);
    Vec::from_iter([&program].into_iter().chain(arguments).map(|it| word(it))).join(" ")
}

fn word(argument: &str) -> String {
    let is_special = |c: char| c.is_whitespace() || "'`;#&$()~<>|*^\\\"".contains(c);
    let is_plain = !argument.is_empty() && !argument.contains(is_special);
    if is_plain || OPERATORS.contains(&argument) {
        argument.to_owned()
    } else {
        larder_os::process::quote(argument)
    }
}

#[cfg(unix)]
#[test]
fn arguments_become_the_line_that_cmake_would_run() {
    for (arguments, expected) in [
        ("patch,-p1,<,a.diff", "patch -p1 < a.diff"),
        ("echo,a b,$HOME,*", "echo 'a b' '$HOME' '*'"),
        ("echo,it's,", r"echo 'it'\''s' ''"),
        ("a,COMMAND,b,||,true", "a && b || true"),
        ("COMMAND,a,COMMAND,,COMMAND,b", "a && b"),
        ("echo,a&&b", "echo 'a&&b'"),
        ("", ""),
    ] {
        let arguments: Vec<String> = arguments.split(',').map(str::to_owned).collect();
        assert_eq!(line(&arguments), expected);
    }
}
