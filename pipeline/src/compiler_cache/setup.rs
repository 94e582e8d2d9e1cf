//! Gives each configure of a session the code that sets up the compiler cache.

use std::env;
use std::path::{Path, PathBuf};

use larder_core::settings::{CompilerCache, Extended};
use larder_core::{Level, Result, files};

use super::outer_environment;
use crate::cmake::text;
use crate::context::Context;
use crate::gateway::Environment;

const FILE: &str = "compiler_cache.cmake";

/// `changed` is what the session does to its children's environment. `is_foreground` is false for a
/// session that serves plain CMake or one command of a build.
pub(crate) fn offer(cx: &Context, changed: &Environment, is_foreground: bool) -> Result<()> {
    let project = &cx.run.project;
    let (build, store) = (cx.run.state.build(), project.store.root());
    let name = match Extended::of(&project.settings)?.build.compiler_cache {
        Some(CompilerCache::Ccache) => "ccache",
        Some(CompilerCache::Sccache) => "sccache",
        _ => return Ok(()),
    };
    let Some(program) = find_program(name) else {
        // A project may ask for it, and must still build on a machine without it.
        let warning = format!(
            "compiling without a cache, since {name} is not on PATH\n\n\
             hint: install {name}, or change `compiler-cache` under [build]"
        );
        if is_foreground && !build.starts_with(store) {
            cx.diagnostics.say(Level::Warning, &warning);
        }
        return Ok(());
    };
    outer_environment::save(cx, changed, is_foreground && cx.run.mode.offline)?;

    // A registry's package is built in the store.
    let parents = [store, &project.directory];
    let root = parents.into_iter().find(|parent| build.starts_with(parent)).unwrap_or(build);
    let mut homes = vec![store];
    if !project.directory.starts_with(build) {
        homes.push(build);
    }
    let hook = cx.run.state.hook_command();
    let rest = [Path::new("compile"), &program, root];
    let launcher = Vec::from_iter(hook.iter().map(PathBuf::as_path).chain(rest));
    let set = |name: &str, paths: &[&Path]| {
        let list = text::join_list(paths.iter().map(files::spell));
        format!("set_property(GLOBAL PROPERTY _larder_{name} {})\n", text::quote(list))
    };
    let code = set("compiler_launcher", &launcher) + &set("dependency_homes", &homes);
    files::update(&cx.directory.path().join(FILE), code + include_str!("launchers.cmake"))
}

fn find_program(name: &str) -> Option<PathBuf> {
    let path = env::var_os("PATH")?;
    let file = format!("{name}{}", env::consts::EXE_SUFFIX);
    let directories = env::split_paths(&path).filter(|directory| directory.is_absolute());
    directories.map(|directory| directory.join(&file)).find(|program| program.is_file())
}
