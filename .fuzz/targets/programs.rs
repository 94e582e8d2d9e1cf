//! What CMake and other programs hand over: the hook's messages, a command line, lists, presets,
//! CMake code, git's trace, the log of a download, AWS's profiles, host patterns, advisories and
//! licence tags. The first byte chooses the parser.

#![no_main]

#[allow(dead_code)]
#[path = "../../providers/src/mirror/s3/profile.rs"]
mod aws;
#[path = "../../pipeline/src/cmake/cache.rs"]
mod cache;
#[allow(dead_code)]
#[path = "../../fetchers/src/http/fallback/log.rs"]
mod download_log;
#[allow(dead_code)]
#[path = "../../pipeline/src/gateway/exemptions.rs"]
mod gateway;
#[path = "../../pipeline/src/cmake/generated.rs"]
mod generated;
#[allow(dead_code)]
#[path = "../../pipeline/src/sandbox/git_commands.rs"]
mod git_commands;
#[path = "../../pipeline/src/sandbox/git_events.rs"]
mod git_events;
#[path = "../../pipeline/src/sandbox/git_trace.rs"]
mod git_trace;
#[path = "../../pipeline/src/commands/init/json_edit.rs"]
mod json_edit;
#[allow(dead_code)]
#[path = "../../pipeline/src/cmake/listfile.rs"]
mod listfile;

use std::collections::BTreeMap;
use std::fs;

use larder_core::Settings;
use larder_core::tree::TreeBuilder;
use larder_fuzz::{check_stored, context, directory};
use larder_lockfiles::Lock;
use larder_pipeline::cmake::presets::Presets;
use larder_pipeline::cmake::{Arguments, text};
use larder_pipeline::commands::hook::fuzz_message;
use larder_reports::audit::{Audit, Database};
use larder_reports::licenses::Licenses;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&parser, data)) = data.split_first() else { return };
    let text = String::from_utf8_lossy(data);
    match parser {
        b'M' => fuzz_message(data),
        b'O' => options(&text),
        b'A' => arguments(&text),
        b'P' => presets(&text),
        b'G' => git_log(data),
        b'D' => drop(download_log::heads(&text)),
        b'W' => drop(aws::Profile::parse(Some("a".into()), &text, &text).has_keys()),
        b'K' => cmake_code(data),
        b'H' => hosts(&text),
        b'V' => advisories(data),
        b'B' => build_files(data),
        b'L' => licence_tag(data),
        _ => {
            fs::write(directory().join("CMakeCache.txt"), data).unwrap();
            cache::cached(&directory(), "A");
            cache::undeclared(&directory());
        }
    }
});

/// The same bytes as each file that a generator writes.
fn build_files(data: &[u8]) {
    fs::create_dir_all(directory().join("CMakeFiles")).unwrap();
    for file in ["build.ninja", "CMakeFiles/Makefile.cmake"] {
        fs::write(directory().join(file), data).unwrap();
    }
    assert!(generated::code_read_by(&directory()).iter().all(|file| file.is_absolute()));
    generated::commands_of(&directory());
}

/// A well-formed message that holds these options.
fn options(text: &str) {
    let field = |text: &str| format!("{}:{text}", text.len());
    let items: String = text.split('|').map(field).collect();
    for (options, defaults) in [(items.as_str(), ""), ("", items.as_str())] {
        let words =
            ["populate", "name", "a", "options", options, "defaults", defaults, "base", "/"];
        let site = ["state", "/", "directory", "/", "stack", "/"];
        fuzz_message((words.map(field).concat() + &site.map(field).concat()).as_bytes());
    }
    assert!(!text::split_list(text).is_empty());
}

fn arguments(text: &str) {
    if let Ok(arguments) = Arguments::parse(text.split('|')) {
        arguments.definition(None, "A");
    }
}

fn cmake_code(data: &[u8]) {
    for argument in listfile::commands(data).into_iter().flat_map(|command| command.arguments) {
        assert!(!data[argument.span].is_empty());
        assert!(argument.comment.is_none_or(|comment| data[comment].starts_with(b"#")));
    }
}

fn git_log(data: &[u8]) {
    fs::write(git_events::git_events_file(&directory()), [data, b"\n"].concat()).unwrap();
    git_commands::GitLog::new(&directory()).commands();
    git_trace::fetches(git_events::Events::of(&directory()));
}

fn hosts(text: &str) {
    let mut settings = Settings::default();
    settings.gateway.pass_through.push(text.into());
    gateway::Exemptions::new(&settings).ok();
}

fn presets(text: &str) {
    if serde_json::from_str::<serde_json::Value>(text).is_ok()
        && let Ok(edited) = json_edit::append(text, "configurePresets", &7)
    {
        let edited: serde_json::Value = serde_json::from_str(&edited).unwrap();
        assert_eq!(edited["configurePresets"].as_array().unwrap().last().unwrap(), 7);
    }
    // An include would read a file of this machine.
    if text.contains("include") || text.contains("\\u") {
        return;
    }
    fs::write(directory().join("CMakePresets.json"), text).unwrap();
    if let Ok(presets) = Presets::read(&directory()) {
        presets.configure("a").ok();
        presets.configured_by("a");
    }
}

fn lock_of(tree: &str) -> Lock {
    let source = format!("git = 'https://example.com/a'\nref = 'v1.2'\ncommit = '{tree:.40}'");
    let text = format!("version = 1\n[[package]]\nname = 'a'\ntree = '{tree}'\n{source}");
    Lock::parse("lock", &text).unwrap()
}

fn advisories(data: &[u8]) {
    let (path, lock) = (directory().join("advisories.json"), lock_of(&"a".repeat(64)));
    fs::write(&path, data).unwrap();
    if let Ok(database) = Database::read(&path, &lock) {
        Audit::run(&lock, &database, &BTreeMap::new()).unwrap().to_string();
    }
}

fn licence_tag(data: &[u8]) {
    let store = &context().store;
    let mut tree = TreeBuilder::new(store).unwrap();
    tree.file(b"a.c", false, data).unwrap();
    let tree = tree.finish().unwrap();
    Licenses::detect(&lock_of(tree.as_str()), store, &Default::default()).unwrap().to_string();
    check_stored(&tree);
}
