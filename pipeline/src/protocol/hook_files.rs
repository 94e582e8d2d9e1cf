//! The hook's own files, which each build directory gets a copy of.

macro_rules! named_files {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("hook/", $name)))),*] };
}

/// Each file's name and text.
pub(crate) const HOOK_FILES: &[(&str, &str)] = named_files![
    "certificates.cmake",
    "channel.cmake",
    "compiler_macros.cmake",
    "conda.cmake",
    "configure.cmake",
    "content_seams.cmake",
    "declarations.cmake",
    "doors.cmake",
    "enter.cmake",
    "external_changes.cmake",
    "external_seams.cmake",
    "fallback.cmake",
    "git_guard.cmake",
    "hook.cmake",
    "installed.cmake",
    "launchers.cmake",
    "options.cmake",
    "package_calls.cmake",
    "package_configurations.cmake",
    "package_registry.cmake",
    "package_results.cmake",
    "package_ways.cmake",
    "pinned_toolchain.cmake",
    "pkg_config.cmake",
    "project.cmake",
    "reproducible.cmake",
    "script.cmake",
    "seams.cmake",
    "search_paths.cmake",
    "ship_installed.cmake",
    "shipping.cmake",
    "tools.cmake",
    "short_path.cmake",
    "top_level.cmake",
    "windows.cmake",
];

/// Takes the place of a CMake module that can be included before the hook has run.
pub(crate) const STAND_IN: &str = include_str!("hook/stand_in.cmake");
/// The build directory's `PreLoad.cmake`.
pub(crate) const PRELOAD: &str = include_str!("hook/preload.cmake");
pub(crate) const LARDER_SCRIPT: &str = include_str!("hook/larder.sh");
pub(crate) const MAKE_SIGNS_SCRIPT: &str = include_str!("hook/make_signs.sh");
pub(crate) const LAUNCHER_SCRIPT: &str = include_str!("hook/launcher.sh");
pub(crate) const STEP_SCRIPT: &str = include_str!("hook/step.sh");
pub(crate) const STEP_BATCH_FILE: &str = include_str!("hook/step.cmd");
