//! `diff` and `patch`: a person's edits to a copy, shown or kept as a patch of the project.

use std::fs;
use std::path::Path;

use larder_core::{
    Error, ErrorKind, IoContext, Level, LogFailure, PackageName, Reporter, Result, files, text,
};
use larder_lockfiles::PatchPin;
use larder_providers::registry::Manifest;

use super::built::Built;
use crate::changes::Changes;
use crate::context::Project;
use crate::copies::{self, InspectedCopy};
use crate::patching::{self, FileChange, PatchFile};

/// The edits in the copy of `name`, as a unified diff.
pub fn diff(built: &Built, name: &PackageName, reporter: &dyn Reporter) -> Result<Vec<u8>> {
    match find_edited(built, name, reporter)? {
        Some((_, changes)) => patching::render(&changes),
        None => Ok(Vec::new()),
    }
}

/// Saves those edits under `patches/`, and adds the file to `larder.toml` and to the lock. Returns
/// its path. `title` is the start of the patch, and gives the file its name.
pub fn patch(
    built: &Built,
    name: &PackageName,
    title: Option<&str>,
    reporter: &dyn Reporter,
) -> Result<String> {
    let project = &built.project;
    let Some((copy, changes)) = find_edited(built, name, reporter)? else {
        return Err(Error::failed(format_args!("the copy of `{name}` has no edits to save")));
    };
    let document = project.lockfile.require_document()?;
    if !document.lock.named(name).any(|entry| Some(&entry.pin) == copy.pin()) {
        let lock = project.lockfile.name();
        let message = format!("the copy of `{name}` is not of the version that {lock} has now");
        return Err(Error::new(ErrorKind::NotLocked, message).hint(format_args!(
            "keep the edits with `larder diff {name} > {name}.diff`, run `larder build`, and \
             apply them to the new copy"
        )));
    }
    let mut locked = Changes::read(project.directory.clone(), &project.settings)?.patched(name)?;

    let heading =
        title.map(|title| format!("Subject: {}\n\n", title.replace(char::is_control, " ")));
    let bytes = [heading.unwrap_or_default().into_bytes(), patching::render(&changes)?].concat();
    let file = PatchFile::new(next_path(project, name, title), bytes.clone());
    patching::prove(&file, &changes)?;

    let mut manifest = Manifest::read(&project.directory)?;
    manifest.add_patch(name, &file.path)?;

    let place = project.directory.join(&file.path);
    let directory = place.parent().unwrap_or(&place);
    fs::create_dir_all(directory).at("create", directory)?;
    if bytes.contains(&b'\r') {
        protect_line_ends(directory)?;
    }
    files::replace_durably(&place, bytes)?;
    if let Err(error) = manifest.write() {
        files::remove(&place).or_log("remove the new patch");
        return Err(error);
    }
    locked.patches.push(PatchPin::new(file.path.clone(), file.sha256.clone()));
    project.lockfile.update_document(|document| document.annex.patched.insert(locked))?;
    copy.adopt(&project.store, &file)?;
    Ok(file.path)
}

/// Under `core.autocrlf`, git would commit a patch without its returns, and so with another digest.
fn protect_line_ends(directory: &Path) -> Result<()> {
    let path = directory.join(".gitattributes");
    if !path.exists() {
        files::update(
            &path,
            "# Written by larder: git must keep these byte for byte.\n*.patch -text\n",
        )?;
    }
    Ok(())
}

fn find_edited(
    built: &Built,
    name: &PackageName,
    reporter: &dyn Reporter,
) -> Result<Option<(InspectedCopy, Vec<FileChange>)>> {
    let store = &built.project.store;
    let (own, others): (Vec<_>, Vec<_>) =
        copies::declared_copies(&built.state).into_iter().partition(|(_, it, _)| it == name);
    let copies = Vec::from_iter(own.into_iter().filter_map(|it| InspectedCopy::read(store, it)));
    if copies.is_empty() {
        let build = built.shown(built.state.build());
        let error = Error::new(ErrorKind::Missing, format_args!("{build} has no copy of `{name}`"));
        let names = others.iter().map(|(_, name, _)| name.as_str());
        return Err(match text::closest(name.as_str(), names) {
            Some(likely) => error.hint(format_args!("did you mean `{likely}`?")),
            None => error.hint(
                "an ExternalProject gets its copy from `larder build`; a registry's package and a \
                 local checkout have none",
            ),
        });
    }
    let mut edited = Vec::new();
    for copy in copies {
        for file in copy.generated_edits() {
            let text = format!("{} is left out, since `{name}` generates it", built.shown(&file));
            reporter.say(Level::Warning, &text);
        }
        let changes = copy.changes(store)?;
        if !changes.is_empty() {
            edited.push((copy, changes));
        }
    }
    if edited.len() > 1 {
        let error = Error::failed(format_args!("several copies of `{name}` have edits"))
            .hint("move all but one of them away");
        return Err(edited.iter().map(|(it, _)| built.shown(&it.path)).fold(error, Error::detail));
    }
    Ok(edited.pop())
}

/// `patches/NAME/NNNN-title.patch`, with a higher number than any file there.
fn next_path(project: &Project, name: &PackageName, title: Option<&str>) -> String {
    let directory = format!("patches/{}", name.file_name());
    let present = files::children(&project.directory.join(&directory)).unwrap_or_default();
    let numbers = present.iter().filter_map(|path| {
        path.file_name()?.to_str()?.split(['-', '.']).next()?.parse::<u32>().ok()
    });
    let number = u64::from(numbers.max().unwrap_or(0)) + 1;
    let words = title.unwrap_or_default().split(|c: char| !c.is_ascii_alphanumeric());
    let slug = Vec::from_iter(words.filter(|word| !word.is_empty())).join("-").to_lowercase();
    let slug = if slug.is_empty() { "edits" } else { &slug };
    format!("{directory}/{number:04}-{slug:.50}.patch")
}
