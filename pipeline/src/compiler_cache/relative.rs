//! Rewrites a compiler's command so that it, and what it makes, are the same in every checkout.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs, iter};

/// Options whose value, in the same word or the next, is a file or a directory to read.
const INPUTS: [&str; 7] = ["-I", "-isystem", "-iquote", "-idirafter", "-include", "-imacros", "-c"];
/// The two halves of `-ffile-prefix-map=`.
const MAPS: [&str; 2] = ["-fdebug-prefix-map=", "-fmacro-prefix-map="];
const BOTH_MAPS: &str = "-ffile-prefix-map=";

/// Where a compiler runs. Each path is spelled as CMake has it, which may be through a link.
pub(super) struct Place<'a> {
    root: &'a Path,
    build: &'a Path,
    pub directory: PathBuf,
}

impl<'a> Place<'a> {
    /// `None` outside the build directory.
    pub fn of_this_process(root: &'a Path, build: &'a Path) -> Option<Self> {
        let real = fs::canonicalize(env::current_dir().ok()?).ok()?;
        let below = real.strip_prefix(fs::canonicalize(build).ok()?).ok()?;
        Some(Self {
            root,
            build,
            directory: build.components().chain(below.components()).collect(),
        })
    }

    /// The command with relative inputs, and with maps for the paths that the compiler finds itself.
    /// Debug information then names files from the build directory.
    pub fn detach(&self, command: &[OsString]) -> Vec<OsString> {
        let (mut result, mut is_input) = (Vec::new(), false);
        for word in command {
            let text = word.to_str().unwrap_or_default();
            let option = if is_input {
                Some("")
            } else {
                INPUTS.into_iter().find(|option| text.starts_with(option))
            };
            let relative = option.and_then(|option| {
                let mut word = OsString::from(option);
                word.push(self.relative(Path::new(&text[option.len()..]))?);
                Some(word)
            });
            result.push(relative.unwrap_or_else(|| word.clone()));
            is_input = INPUTS.contains(&text);
        }
        // Of two maps that fit, the last wins. So these go before the user's own.
        let first_option = command.iter().position(|word| word.to_string_lossy().starts_with('-'));
        let at = first_option.unwrap_or(command.len());
        result.splice(at..at, self.maps(command));
        result
    }

    fn maps(&self, command: &[OsString]) -> Vec<OsString> {
        let is_mapped_already = |option: &str| {
            let maps = command.iter().filter_map(|word| {
                let word = word.to_str()?;
                word.strip_prefix(option).or(word.strip_prefix(BOTH_MAPS))?.rsplit_once('=')
            });
            maps.into_iter().any(|(old, _)| self.directory.starts_with(old))
        };
        let mut maps = Vec::new();
        for option in MAPS.into_iter().filter(|option| !is_mapped_already(option)) {
            let outer = (self.root != self.build).then_some(self.root);
            for path in outer.into_iter().chain([self.build]) {
                let mut map = OsString::from(option);
                map.extend([path.as_os_str(), "=".as_ref(), way(self.build, path).as_os_str()]);
                maps.push(map);
            }
        }
        maps
    }

    fn relative(&self, path: &Path) -> Option<PathBuf> {
        if !path.starts_with(self.root) {
            return None;
        }
        let relative = way(&self.directory, path);
        // `..` leads elsewhere from a directory that is a link.
        let real = |path: &Path| fs::canonicalize(path).ok();
        (real(&self.directory.join(&relative)) == real(path)).then_some(relative)
    }
}

/// The relative path from the directory `from` to `to`.
fn way(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let mut way = PathBuf::from_iter(iter::repeat_n("..", from.components().count() - shared));
    way.extend(to.components().skip(shared));
    if way.as_os_str().is_empty() { PathBuf::from(".") } else { way }
}

/// sccache hashes the path in a map, but not one among the preprocessor's options. GCC and Clang
/// give those to the compiler proper too.
pub(super) fn hide_maps_from_sccache(command: Vec<OsString>) -> Vec<OsString> {
    let mut result = Vec::new();
    for word in command {
        let text = word.to_str().unwrap_or_default();
        let maps: Vec<String> = match text.strip_prefix(BOTH_MAPS) {
            Some(paths) => MAPS.map(|option| format!("{option}{paths}")).into(),
            None if MAPS.iter().any(|option| text.starts_with(option)) => vec![text.to_owned()],
            None => {
                result.push(word);
                continue;
            }
        };
        result.extend(maps.into_iter().flat_map(|map| ["-Xpreprocessor".into(), map.into()]));
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    fn detached(command: &str) -> String {
        let (root, build) = (Path::new("/no/app"), Path::new("/no/app/out"));
        let place = Place { root, build, directory: build.join("sub") };
        let words = Vec::from_iter(command.split(' ').map(OsString::from));
        place.detach(&words).join(" ".as_ref()).into_string().unwrap()
    }

    #[test]
    fn only_inputs_in_the_checkout_become_relative() {
        let map = "-ffile-prefix-map=/no=x";
        for (given, expected) in [
            ("-I/no/app/inc -isystem /no/app/out/sub", "-I../../inc -isystem ."),
            ("-c /no/app/out/a.c -I/no/application", "-c ../a.c -I/no/application"),
            ("-DA=/no/app/a -MF /no/app/a.d", "-DA=/no/app/a -MF /no/app/a.d"),
        ] {
            assert_eq!(detached(&format!("cc {map} {given}")), format!("cc {map} {expected}"));
        }
    }

    #[test]
    fn maps_are_added_where_the_users_own_leave_the_directory_in() {
        assert_eq!(
            detached("zig cc -fdebug-prefix-map=/no/app=/src"),
            "zig cc -fmacro-prefix-map=/no/app=.. -fmacro-prefix-map=/no/app/out=. \
             -fdebug-prefix-map=/no/app=/src"
        );
    }
}
