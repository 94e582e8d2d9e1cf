//! Decides what an installation needs, and changes its files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, path};

use larder_core::{Error, IoContext, Level, Reporter, Result, files};
use larder_os::files::writable_by_owner;

use super::copy::{Copier, name_edits};
use super::elf::{Edit, Elf};
use super::run_path;
use super::stock::{Libraries, Library, Stock, file_name, read_elf, same_file};
use crate::cmake::text;
use crate::protocol::Shipment;

/// A program, a shared library or a module that CMake has installed.
struct Installed {
    /// Where it lies now, with `DESTDIR` and without links.
    path: PathBuf,
    elf: Elf,
}

impl Installed {
    fn directory(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

struct Installation<'a> {
    shipment: &'a Shipment,
    stock: &'a Stock<'a>,
    copier: Copier<'a>,
    /// The directory of each library that the project itself has installed, by name.
    own: BTreeMap<String, PathBuf>,
    /// The CMake code that reports what was done.
    reply: String,
}

/// Gives the code that prints what was done, and lists the copies in the variable `shipped`.
pub(crate) fn ship(shipment: &Shipment, store: &Path, reporter: &dyn Reporter) -> Result<String> {
    let stock = &Stock::new(store, &shipment.directories);
    let strip = shipment.strip.as_deref();
    let copier = Copier { stock, strip };
    let mut installation =
        Installation { shipment, stock, copier, own: BTreeMap::new(), reply: String::new() };
    let (linked, others) = installation.survey()?;
    let mut libraries = Libraries::new();
    let mut destination = PathBuf::new();
    if shipment.copies {
        libraries = installation.needs(&linked)?;
        others.iter().for_each(|file| installation.warn_of_strays(file, reporter));
    }
    if !libraries.is_empty() {
        destination = installation.copy(&libraries)?;
    }
    for file in &linked {
        installation.redirect(file, &libraries, &destination)?;
    }
    Ok(installation.reply)
}

impl Installation<'_> {
    /// The installed files whose run path leads into the store, and the other dynamic ones.
    fn survey(&mut self) -> Result<(Vec<Installed>, Vec<Installed>)> {
        let (mut linked, mut others) = (BTreeMap::new(), BTreeMap::new());
        for listed in self.shipment.files.iter().map(|path| staged(path)) {
            let Some(elf) = listed.is_file().then(|| read_elf(&listed)).flatten() else { continue };
            let name = listed.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let directory = listed.parent().unwrap_or(&listed);
            let directory = fs::canonicalize(directory).at("read", directory)?;
            let is_linked_here = elf.run_path().into_iter().any(run_path::is_guard);
            let original = self.stock.find(&name, self.stock.directories, &elf);
            let original = original.filter(|it| !is_linked_here && it.elf.segments == elf.segments);
            let is_from_store = original.is_some();
            if !is_from_store {
                self.own.entry(name.clone()).or_insert(directory.clone());
            }
            // CMAKE_INSTALL_MODE can make links to the build's own files, which must not change.
            if listed.is_symlink() {
                continue;
            }
            let path = directory.join(name);
            if let Some(original) = original {
                let mut bytes = fs::read(&path).at("read", &path)?;
                self.copier.replace_prefix(&mut bytes, &original.path);
                overwrite(&path, &[Edit { offset: 0, bytes }]).at("write", &path)?;
            }
            // Replacing the prefix may have changed the run path.
            let elf = if is_from_store { read_elf(&path).unwrap_or(elf) } else { elf };
            if elf.run_path().iter().any(|entry| self.stock.holds(entry)) {
                linked.insert(path.clone(), Installed { path, elf });
            } else if !is_from_store {
                others.insert(path.clone(), Installed { path, elf });
            }
        }
        Ok((linked.into_values().collect(), others.into_values().collect()))
    }

    /// All of the store's libraries that these files need, directly or not.
    fn needs(&self, linked: &[Installed]) -> Result<Libraries> {
        let (mut libraries, mut all_directories) = (Libraries::new(), Vec::new());
        for file in linked {
            let search_path = self.stock.search_path(&file.path, &file.elf);
            let guard = file.elf.run_path().into_iter().find(|entry| run_path::is_guard(entry));
            for needed in &file.elf.needed {
                let name = file_name(&needed.value);
                if self.own.contains_key(name) || libraries.contains_key(name) {
                    continue;
                }
                if let Some(library) = self.stock.find(&needed.value, &search_path, &file.elf) {
                    libraries.insert(name.to_owned(), library);
                } else if guard.is_some_and(|guard| Path::new(guard).join(name).exists()) {
                    return Err(lost(name, &file.path));
                }
            }
            for name in &self.shipment.extras {
                let library = self.stock.find(name, &search_path, &file.elf).ok_or_else(|| {
                    Error::invalid(format_args!(
                        "LARDER_SHIP_LIBRARIES names {name:?}, which no locked package has"
                    ))
                    .hint("give the name of the library's file, such as libz.so.1")
                })?;
                libraries.entry(file_name(name).to_owned()).or_insert(library);
            }
            for directory in search_path {
                if !all_directories.contains(&directory) {
                    all_directories.push(directory);
                }
            }
        }
        self.stock.complete(&mut libraries, &all_directories)?;
        let entries = linked.iter().flat_map(|file| file.elf.run_path());
        let guards = BTreeSet::from_iter(entries.filter(|entry| run_path::is_guard(entry)));
        for Library { path, elf } in libraries.values() {
            let names = elf.needed.iter().map(|name| file_name(&name.value));
            let mut absent = names.filter(|name| !libraries.contains_key(*name));
            let is_guarded =
                |name: &&str| guards.iter().any(|it| Path::new(it).join(name).exists());
            if let Some(name) = absent.find(is_guarded) {
                return Err(lost(name, path));
            }
        }
        Ok(libraries)
    }

    /// Warns if a file that the project did not link, such as a prebuilt one, will take the machine's
    /// copy of a locked library.
    fn warn_of_strays(&self, file: &Installed, reporter: &dyn Reporter) {
        let entries = file.elf.run_path().into_iter();
        let reached = Vec::from_iter(entries.map(|it| run_path::expand(it, file.directory())));
        let names = file.elf.needed.iter().map(|name| name.value.as_str()).filter(|name| {
            !self.own.contains_key(*name)
                && !reached.iter().any(|directory| directory.join(name).exists())
                && self.stock.find(name, self.stock.directories, &file.elf).is_some()
        });
        let names = Vec::from_iter(names).join(", ");
        if !names.is_empty() {
            let warning = Error::failed(format_args!(
                "{} will use the machine's {names}, and not the locked one",
                file.path.display()
            ))
            .detail("this build did not link it, so it has no run path that larder can change");
            reporter.say(Level::Warning, &warning.to_string());
        }
    }

    /// Copies the libraries, and gives the directory in which they now lie.
    fn copy(&mut self, libraries: &Libraries) -> Result<PathBuf> {
        let listed = destination(self.shipment)?;
        let directory = staged(&listed);
        fs::create_dir_all(&directory).at("create", &directory)?;
        for (name, library) in libraries {
            let path = directory.join(name);
            let first = libraries.iter().find(|(_, other)| same_file(&other.path, &library.path));
            let is_current = match first.filter(|(first, _)| *first != name) {
                Some((first, _)) => link(first, &path)?,
                None => write(&self.copier.bytes(library)?, &path)?,
            };
            let verb = if is_current { "Up-to-date" } else { "Installing" };
            if !matches!((&*self.shipment.messages, is_current), ("NEVER", _) | ("LAZY", true)) {
                self.say(format!("{verb}: {}", path.display()));
            }
            self.reply +=
                &format!("list(APPEND shipped {})\n", text::quote_path(&listed.join(name)));
        }
        fs::canonicalize(&directory).at("read", &directory)
    }

    /// Makes a file's run path lead to the copies in `destination`, and not into the store.
    fn redirect(
        &mut self,
        file: &Installed,
        libraries: &Libraries,
        destination: &Path,
    ) -> Result<()> {
        let (origin, elf) = (file.directory(), &file.elf);
        let names = Vec::from_iter(elf.needed.iter().map(|name| file_name(&name.value)));
        let uses_copies = !libraries.is_empty()
            && (!self.shipment.extras.is_empty()
                || names.iter().any(|it| libraries.contains_key(*it)));
        // The copies come first, since the project's entries may lead to the machine's libraries.
        let mut entries =
            Vec::from_iter(uses_copies.then(|| run_path::relative(origin, destination)));
        let old = elf.run_path().into_iter();
        let kept = old.filter(|entry| !self.stock.holds(entry) && !run_path::is_guard(entry));
        entries.extend(kept.map(str::to_owned));
        let own =
            names.iter().filter_map(|name| self.own.get(*name)).filter(|_| !libraries.is_empty());
        for directory in own {
            let mut relative = entries.iter().filter(|entry| entry.starts_with('$'));
            if !relative.any(|entry| run_path::expand(entry, origin) == *directory) {
                entries.push(run_path::relative(origin, directory));
            }
        }
        let new = entries.join(":");
        let edits = elf.set_run_path(&new).filter(|_| !entries.iter().any(|it| it.contains(':')));
        let mut edits = edits.ok_or_else(|| {
            Error::failed(format_args!("cannot give {} the run path {new}", file.path.display()))
                .detail("it is longer than the one that the file was linked with, or a name has a colon")
                .hint("install into a shorter and plainer directory, or set LARDER_SHIP_DESTINATION")
        })?;
        edits.extend(name_edits(self.stock, elf));
        if uses_copies && libraries.values().any(|it| lacks_way_to_others(&it.elf, libraries)) {
            edits.extend(elf.pass_run_path_on());
        }
        overwrite(&file.path, &edits).at("write", &file.path)?;
        if !new.is_empty() && self.shipment.messages != "NEVER" {
            self.say(format!("Set runtime path of \"{}\" to \"{new}\"", file.path.display()));
        }
        Ok(())
    }

    fn say(&mut self, line: String) {
        self.reply += &format!("message(STATUS {})\n", text::quote(line));
    }
}

fn lost(name: &str, user: &Path) -> Error {
    Error::failed(format_args!("cannot install {name}, which the store no longer has"))
        .asked_by(format_args!("needed by {}", user.display()))
        .hint("run `larder build`, and then install again")
}

/// Whether a library needs other copies, and has no room for a run path that leads to them.
fn lacks_way_to_others(library: &Elf, libraries: &Libraries) -> bool {
    library.set_run_path(run_path::ORIGIN).is_none()
        && library.needed.iter().any(|name| libraries.contains_key(file_name(&name.value)))
}

/// The directory for the copies. It is the project's alone, so that in `/usr/local` or in a `.deb` they
/// take no other program's library away. Each component has its own, since two packages of a
/// distribution cannot hold one file.
fn destination(shipment: &Shipment) -> Result<PathBuf> {
    let names = [&shipment.project, &shipment.component].map(String::as_str);
    let name = Vec::from_iter(names.into_iter().filter(|name| !name.is_empty())).join("-");
    let name = name.replace(|c: char| !c.is_alphanumeric() && !"+-._".contains(c), "_");
    let usual = shipment.libdir.as_deref().unwrap_or(Path::new("lib")).join(name + ".libs");
    // CMake has taken the last slash off the prefix, even if that was all of it.
    let prefix = format!("{}/", shipment.prefix.display());
    let prefix = path::absolute(&prefix).doing("find the installation's prefix")?;
    Ok(files::normalise(&prefix, shipment.destination.as_ref().unwrap_or(&usual)))
}

/// Where a file of the manifest really lies.
fn staged(path: &Path) -> PathBuf {
    let mut staged = env::var_os("DESTDIR").unwrap_or_default();
    staged.push(path);
    staged.into()
}

/// Gives whether the file already had these bytes.
fn write(bytes: &[u8], path: &Path) -> Result<bool> {
    if path.is_symlink() {
        files::remove(path)?;
    }
    let is_current = fs::read(path).is_ok_and(|old| old == bytes);
    if !is_current {
        files::update_executable(path, bytes)?;
    }
    Ok(is_current)
}

/// Gives whether the link was already there.
fn link(target: &str, path: &Path) -> Result<bool> {
    let is_current = fs::read_link(path).is_ok_and(|old| old == Path::new(target));
    if !is_current {
        files::remove(path)?;
        files::symlink(target, path).at("write", path)?;
    }
    Ok(is_current)
}

/// Edits a file that CMake has installed. CMake takes a file with its source's time to be up to date,
/// but the next installation needs the run path as it was linked. So the time is set back.
fn overwrite(path: &Path, edits: &[Edit]) -> io::Result<()> {
    let before = fs::metadata(path)?;
    fs::set_permissions(path, writable_by_owner(&before.permissions()))?;
    let mut file = File::options().write(true).open(path)?;
    for edit in edits {
        file.seek(SeekFrom::Start(edit.offset))?;
        file.write_all(&edit.bytes)?;
    }
    file.set_modified(before.modified()? - Duration::from_secs(2))?;
    file.set_permissions(before.permissions())
}
