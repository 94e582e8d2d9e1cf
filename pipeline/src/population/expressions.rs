//! Generator expressions in a FetchContent command. CMake's sub-build would evaluate them, so an
//! empty project does here.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use larder_core::{Error, IoContext, Result, files};

use crate::cmake::text;
use crate::hook::Message;
use crate::session::Session;

pub(super) fn evaluate(
    session: &Session,
    message: &Message,
    arguments: Vec<String>,
) -> Result<Vec<String>> {
    if message.is_on("direct") || !arguments.iter().any(|argument| argument.contains("$<")) {
        return Ok(arguments);
    }
    let scratch = tempfile::tempdir_in(session.directory()).at("write to", session.directory())?;
    let mut code = "cmake_minimum_required(VERSION 3.24)\nproject(expressions NONE)\n".to_owned();
    for (index, argument) in arguments.iter().enumerate() {
        let content = text::quote(argument);
        writeln!(code, "file(GENERATE OUTPUT {index}.txt CONTENT {content})").unwrap_or_default();
    }
    files::update(&scratch.path().join("CMakeLists.txt"), code)?;

    let mut cmake = Command::new(&session.cmake);
    cmake.current_dir(&scratch).arg(".").env_remove("CMAKE_TOOLCHAIN_FILE");
    cmake.arg("-DCMAKE_CONFIGURATION_TYPES=Debug");
    for (flag, key) in [("-G", "generator"), ("-DCMAKE_MAKE_PROGRAM=", "make")] {
        cmake.args(message.is_on(key).then(|| format!("{flag}{}", message.get(key))));
    }
    let output = cmake.output().at("run", &session.cmake)?;
    if !output.status.success() {
        return Err(Error::invalid("a generator expression in its command is wrong")
            .detail(String::from_utf8_lossy(&output.stderr).trim()));
    }
    let paths = (0..arguments.len()).map(|index| scratch.path().join(format!("{index}.txt")));
    paths.map(|path| fs::read_to_string(&path).at("read", &path)).collect()
}
