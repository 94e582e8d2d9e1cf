//! Gives each configuration of a multi-config generator its own build of the packages.
//!
//! `find_package` finds one build, the main one. The hook then adds the other builds' libraries to
//! the imported targets, as if all had been installed to one prefix.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use larder_core::{IoContext, PackageName, Result, files};

use super::selection::BuildResults;
use crate::cmake::{listfile, text};

const TYPES: &str = "CMAKE_CONFIGURATION_TYPES";
const BUILD_TYPE: &str = "CMAKE_BUILD_TYPE";
const PREFERRED: &str = "Release";
/// The postfixes that projects give the file of a debug build.
const POSTFIXES: [&str; 4] = ["", "d", "_d", "_debug"];

pub(super) struct Configuration {
    /// In upper case, as the names of properties have it.
    pub name: String,
    /// The project's variables, as a single-config build of this type would have them.
    pub variables: Vec<(String, String)>,
}

/// The properties of an imported target, by their names.
type Properties = BTreeMap<String, String>;

/// The configurations, the main one first. A single-config generator has one, with no name.
pub(super) fn split(variables: &[(String, String)]) -> Vec<Configuration> {
    let list = variables.iter().find(|(name, _)| name == TYPES).map_or("", |(_, list)| list);
    let mut types = Vec::from_iter(list.split(';').filter(|it| !it.is_empty()));
    if types.is_empty() {
        return vec![Configuration { name: String::new(), variables: variables.to_vec() }];
    }
    types.sort_by_key(|it| !it.eq_ignore_ascii_case(PREFERRED));
    let flags_of = |name: &str| format!("_FLAGS_{}", name.to_uppercase());
    let configuration = |own: &&str| {
        let is_foreign = |name: &str| {
            let mut others = types.iter().filter(|other| !other.eq_ignore_ascii_case(own));
            name == TYPES || name == BUILD_TYPE || others.any(|it| name.ends_with(&flags_of(it)))
        };
        let kept = variables.iter().filter(|(name, _)| !is_foreign(name)).cloned();
        let variables = kept.chain([(BUILD_TYPE.to_owned(), (*own).to_owned())]).collect();
        Configuration { name: own.to_uppercase(), variables }
    };
    types.iter().map(configuration).collect()
}

/// The code that gives each configuration its own build of the packages called `names`. `builds` has
/// each configuration's name and results, the main one first.
pub(super) fn twins<'a>(
    builds: &[(String, BuildResults)],
    names: impl Iterator<Item = &'a PackageName>,
) -> Result<String> {
    let [(main, main_results), others @ ..] = builds else { return Ok(String::new()) };
    let mut code = String::new();
    for name in names {
        let main_prefix = main_results[name].clone()?.prefix();
        for (other, results) in others {
            let built = results[name].clone().map_err(|error| error.field("for", other))?;
            code += &offer((main, &main_prefix), (other, &built.prefix()))?;
        }
    }
    Ok(if code.is_empty() { code } else { format!("_larder_use_twins()\n{code}") })
}

/// The code that tells the hook what takes the place of each library of a package's main build.
/// Each build is given as its configuration and its prefix.
fn offer(main: (&str, &Path), other: (&str, &Path)) -> Result<String> {
    let location = |configuration: &str| format!("IMPORTED_LOCATION_{configuration}");
    let mut twins: BTreeMap<PathBuf, Properties> = BTreeMap::new();
    // A find module knows a library only by its file.
    for library in files::children(&main.1.join("lib"))?.into_iter().filter(|it| it.is_file()) {
        let name = library.file_name().unwrap_or_default().to_string_lossy();
        let (stem, end) = name.split_at(name.find('.').unwrap_or(name.len()));
        let named = POSTFIXES.map(|postfix| other.1.join(format!("lib/{stem}{postfix}{end}")));
        if let Some(twin) = named.iter().find(|path| path.is_file()) {
            let properties = [(location(other.0), files::spell(twin))];
            twins.insert(library.canonicalize().at("find", &library)?, properties.into());
        }
    }
    let mut exported = exports(other.0, other.1)?;
    for (target, properties) in exports(main.0, main.1)? {
        let file = properties.get(&location(main.0)).and_then(|path| fs::canonicalize(path).ok());
        twins.extend(file.zip(exported.remove(&target)));
    }
    let line = |(file, properties): (&PathBuf, &Properties)| {
        let start = format!("{} {}", text::quote_path(file), text::quote(other.0));
        let calls = properties.iter().map(|(name, value)| {
            format!("_larder_offer_twin({start} {} {})\n", text::quote(name), text::quote(value))
        });
        String::from_iter(calls)
    };
    Ok(twins.iter().map(line).collect())
}

/// What the files that `install(EXPORT)` wrote for a configuration say of each target.
fn exports(configuration: &str, prefix: &Path) -> Result<BTreeMap<String, Properties>> {
    let end = format!("-{}.cmake", configuration.to_lowercase());
    let (mut targets, mut pending) = (BTreeMap::new(), vec![prefix.to_owned()]);
    while let Some(directory) = pending.pop() {
        for path in files::children(&directory)? {
            if path.is_dir() && !path.is_symlink() && path != prefix.join("include") {
                pending.push(path);
            } else if path.to_string_lossy().ends_with(&end) {
                targets.extend(read_export(&fs::read(&path).at("read", &path)?, prefix));
            }
        }
    }
    Ok(targets)
}

fn read_export(code: &[u8], prefix: &Path) -> Vec<(String, Properties)> {
    let read = |command: listfile::Command| {
        let words = Vec::from_iter(command.arguments.into_iter().map(|argument| {
            let word = String::from_utf8_lossy(&code[argument.span]);
            let word = word.trim_matches('"').replace("\\$", "$");
            word.replace("${_IMPORT_PREFIX}", &prefix.to_string_lossy())
        }));
        let [target, _, rest @ ..] = words.as_slice() else { return None };
        let pairs = rest.as_chunks::<2>().0.iter().cloned().map(|[name, value]| (name, value));
        Some((target.clone(), pairs.collect()))
    };
    let commands = listfile::commands(code).into_iter();
    commands.filter(|command| command.name == "set_target_properties").filter_map(read).collect()
}
