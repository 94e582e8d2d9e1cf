//! What the text of a source tree tells of its CMake package: where it starts, what `find_package`
//! calls it, and which options build more than the library.
//!
//! These are guesses, since nothing is evaluated. They only fill in a line of `larder.toml`.

use std::collections::BTreeMap;
use std::io::Read;

use larder_core::tree::Entry;
use larder_core::{IoContext, Result, Store, TreeDigest};

use super::{listfile, text};

const LIST_FILE: &str = "CMakeLists.txt";
const LARGEST_FILE: u64 = 1 << 20;
const DEEPEST_FILE: usize = 4;
/// Variables may name each other, and so double a text with each line.
const LONGEST_VALUE: usize = 1024;

/// Directories whose CMake code is not the package's own.
const FOREIGN: &str = "\
    3rdparty bench benchmarks contrib demo demos deps doc docs example examples extern external \
    sample samples test testing tests third-party third_party thirdparty vendor";

/// An option builds something else than the library if its name has one of `EXTRAS`, and otherwise
/// only the project's name and `VERBS`.
const EXTRAS: &str = "\
    BENCH BENCHMARK BENCHMARKS DOC DOCS DOCUMENTATION EXAMPLE EXAMPLES SAMPLES TEST TESTING TESTS \
    UNITTEST UNITTESTS";
const VERBS: &str = "BUILD ENABLE UNIT WITH";

const WRITES_CONFIG: [&str; 4] = [
    "configure_file",
    "configure_package_config_file",
    "install",
    "write_basic_package_version_file",
];
const CONFIG_ENDS: [&str; 4] =
    ["Config.cmake", "-config.cmake", "ConfigVersion.cmake", "-config-version.cmake"];

#[derive(Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outline {
    /// The directory of its `CMakeLists.txt`, where that is not the top.
    pub subdirectory: Option<String>,
    /// The name that `project()` gives.
    pub project: Option<String>,
    /// The names of the config files that it seems to install, the likeliest first.
    pub configs: Vec<String>,
    /// The options that build tests, examples, benchmarks or documents, and may be on by default.
    pub extras: Vec<String>,
}

/// The text of each CMake file by its path. That of a template is left empty.
type Files = BTreeMap<String, Vec<u8>>;

impl Outline {
    /// Reads a stored tree of the repository called `name`. `None` if it has no CMake project, or
    /// none in the `subdirectory` that is given.
    pub fn of_tree(
        store: &Store,
        tree: &TreeDigest,
        name: &str,
        subdirectory: Option<&str>,
    ) -> Result<Option<Self>> {
        let base = subdirectory.map(|path| format!("{path}/")).unwrap_or_default();
        let mut files = Files::new();
        store.read_tree(tree, |path, entry| {
            let path = String::from_utf8_lossy(path);
            if let Entry::File { contents, .. } = entry
                && is_own(path.strip_prefix(&base).unwrap_or(&path))
            {
                let mut code = Vec::new();
                if !path.ends_with(".in") {
                    contents
                        .take(LARGEST_FILE)
                        .read_to_end(&mut code)
                        .doing("read a CMake file")?;
                }
                files.insert(path.into_owned(), code);
            }
            Ok(())
        })?;
        Ok(Self::of_files(&files, name, subdirectory))
    }

    pub fn of_files(files: &Files, name: &str, subdirectory: Option<&str>) -> Option<Self> {
        let top = match subdirectory {
            Some(directory) => files.get_key_value(&format!("{directory}/{LIST_FILE}"))?.0,
            None => top_file(files, name)?,
        };
        let base = top.strip_suffix(LIST_FILE)?;
        let mut reader = Reader { repository: letters(name), ..Reader::default() };
        reader.read(&files[top]);
        let variables = reader.variables.clone();
        for (path, code) in files.iter().filter(|(path, _)| path.starts_with(base) && *path != top)
        {
            reader.variables.clone_from(&variables);
            reader.read(code);
            reader.note_config(path.strip_suffix(".in").unwrap_or_default());
        }
        let Reader { mut outline, repository, .. } = reader;
        let project = outline.project.as_deref().map(letters);
        outline.configs.sort_by_key(|config| {
            let config = letters(config);
            (config != repository, Some(&config) != project.as_ref())
        });
        outline.subdirectory = base.strip_suffix('/').map(str::to_owned);
        Some(outline)
    }
}

#[derive(Default)]
struct Reader {
    outline: Outline,
    repository: String,
    variables: BTreeMap<String, String>,
}

impl Reader {
    fn read(&mut self, code: &[u8]) {
        for command in listfile::commands(code) {
            let words = command.arguments.iter().map(|argument| {
                self.expand(String::from_utf8_lossy(&code[argument.span.clone()]).trim_matches('"'))
            });
            match (command.name.as_str(), Vec::from_iter(words).as_slice()) {
                ("project", [name, ..]) if is_name(name) => {
                    self.outline.project.get_or_insert_with(|| name.clone());
                    self.variables.entry("CMAKE_PROJECT_NAME".into()).or_insert(name.clone());
                    self.variables.insert("PROJECT_NAME".into(), name.clone());
                }
                ("set", [name, value, ..]) => {
                    self.variables.insert(name.clone(), value.clone());
                }
                ("option" | "cmake_dependent_option", [name, _, _, ..]) => {
                    // Not expanded, since branches often set the default's variable both ways.
                    let default = &code[command.arguments[2].span.clone()];
                    self.note_option(name, String::from_utf8_lossy(default).trim_matches('"'));
                }
                (command, words) if WRITES_CONFIG.contains(&command) => {
                    for word in words {
                        self.note_config(word);
                    }
                    // The file of an export has the export's name.
                    if let [keyword, name, ..] = words
                        && keyword == "EXPORT"
                        && !words.iter().any(|word| word == "FILE")
                    {
                        self.note_config(&format!("{name}.cmake"));
                    }
                }
                _ => {}
            }
        }
    }

    /// Replaces the variables that are known. The others stay as they are written.
    fn expand(&self, word: &str) -> String {
        let (mut done, mut rest) = (String::new(), word);
        while let Some((before, after)) = rest.split_once("${")
            && let Some((name, after)) = after.split_once('}')
            && done.len() < LONGEST_VALUE
        {
            done += before;
            match self.variables.get(name).filter(|value| value.len() < LONGEST_VALUE) {
                Some(value) => done += value,
                None => done += &format!("${{{name}}}"),
            }
            rest = after;
        }
        done + rest
    }

    fn note_config(&mut self, path: &str) {
        let file = path.rsplit('/').next().unwrap_or_default();
        let Some(name) = CONFIG_ENDS.iter().find_map(|end| file.strip_suffix(end)) else { return };
        let is_template = ["cmake", "package", "project"].contains(&letters(name).as_str());
        let is_known = self.outline.configs.iter().any(|it| it.eq_ignore_ascii_case(name));
        if is_name(name) && !is_template && !is_known && !name.starts_with("CPack") {
            self.outline.configs.push(name.to_owned());
        }
    }

    fn note_option(&mut self, option: &str, default: &str) {
        let has = |list: &str, word: &str| list.split_whitespace().any(|it| it == word);
        let mut words = words_of(option);
        words.retain(|word| !has(VERBS, word));
        let Some((last, start)) = words.split_last() else { return };
        let prefix = letters(&start.concat());
        let project = self.outline.project.as_deref().map(letters).unwrap_or_default();
        let is_extra =
            has(EXTRAS, last) && (project.contains(&prefix) || self.repository.contains(&prefix));
        let may_be_on = default.contains('$') || text::is_on(default);
        // larder turns BUILD_TESTING off for every package.
        let is_new =
            option != "BUILD_TESTING" && !self.outline.extras.iter().any(|it| it == option);
        if is_extra && may_be_on && is_new && is_name(option) {
            self.outline.extras.push(option.to_owned());
        }
    }
}

/// The `CMakeLists.txt` at the top, or else the likeliest one below it that starts a project.
fn top_file<'a>(files: &'a Files, name: &str) -> Option<&'a String> {
    let starts_project =
        |code: &[u8]| listfile::commands(code).iter().any(|it| it.name == "project");
    let lists = files.iter().filter(|(path, code)| {
        *path == LIST_FILE || path.ends_with(&format!("/{LIST_FILE}")) && starts_project(code)
    });
    lists.map(|(path, _)| path).min_by_key(|path| {
        let directory = letters(path.rsplit('/').nth(1).unwrap_or_default());
        let is_likely = directory.contains("cmake") || letters(name).contains(&directory);
        (!is_likely, path.matches('/').count())
    })
}

fn is_own(path: &str) -> bool {
    let is_cmake = [LIST_FILE, ".cmake", ".cmake.in"].iter().any(|end| path.ends_with(end));
    let is_foreign =
        |name: &str| FOREIGN.split_whitespace().any(|it| it.eq_ignore_ascii_case(name));
    is_cmake && path.split('/').count() <= DEEPEST_FILE && !path.split('/').any(is_foreign)
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_.+-".contains(c))
}

/// The letters and digits, in lower case.
fn letters(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase()
}

/// `JSON`, `BUILD` and `TESTS` from `JSON_BuildTests`.
fn words_of(option: &str) -> Vec<String> {
    let (mut spaced, mut follows_lower) = (String::new(), false);
    for letter in option.chars() {
        if follows_lower && letter.is_ascii_uppercase() {
            spaced.push('_');
        }
        spaced.push(letter.to_ascii_uppercase());
        follows_lower = letter.is_ascii_lowercase();
    }
    spaced.split('_').map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(files: &[(&str, &str)]) -> Option<Outline> {
        let own = files.iter().filter(|(path, _)| is_own(path));
        let files = own.map(|(path, code)| ((*path).into(), code.as_bytes().into())).collect();
        Outline::of_files(&files, "libfoo", None)
    }

    #[test]
    fn config_files_are_found_by_their_templates_and_by_the_code_that_writes_them() {
        for (code, other, expected) in [
            ("", "cmake/BarConfig.cmake.in", "Bar"),
            ("", "tests/BarConfig.cmake.in", ""),
            ("", "cmake/project-config.cmake.in", ""),
            ("set(n ${PROJECT_NAME}2)\ninstall(FILES \"${out}/${n}-config.cmake\")", "", "Foo2"),
            ("install(FILES ${unknown}Config.cmake)", "", ""),
            ("install(EXPORT BarConfig DESTINATION lib)", "", "Bar"),
            ("configure_file(a BarConfigVersion.cmake)", "foo-config.cmake.in", "foo Bar"),
        ] {
            let code = format!("project(Foo)\n{code}");
            let found = outline(&[(LIST_FILE, &code), (other, "")]).unwrap();
            assert_eq!(found.configs.join(" "), expected, "{code} {other}");
        }
    }

    #[test]
    fn only_options_that_build_extras_are_taken() {
        let code = "project(Foo)\nset(IS_TOP ON)\nset(IS_TOP OFF)
            option(FOO_TEST \"\" ${IS_TOP})\noption(FOO_BuildExamples \"\" ON)
            option(ENABLE_DOCS \"\" TRUE)\noption(FOO_BENCH \"\" OFF)\noption(FOO_DOC \"\")
            option(FOO_SKIP_TESTS \"\" ON)\noption(FOO_INSTALL \"\" ON)\noption(BUILD_TESTING \"\" ON)";
        let found = outline(&[(LIST_FILE, code)]).unwrap();
        assert_eq!(found.extras, ["FOO_TEST", "FOO_BuildExamples", "ENABLE_DOCS"]);
    }

    #[test]
    fn a_project_below_the_top_is_found() {
        let lists = ["app", "build/cmake", "examples"].map(|it| format!("{it}/{LIST_FILE}"));
        let files = lists.each_ref().map(|path| (path.as_str(), "project(a)"));
        assert_eq!(outline(&files).unwrap().subdirectory.as_deref(), Some("build/cmake"));
        assert_eq!(outline(&files[2..]), None);
    }
}
