//! What larder has to know of a preset before CMake runs. CMake itself applies it.

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};

use larder_core::{Error, ErrorKind, LogFailure, Result, files, text};
use serde_json::Value;

const SIZE_LIMIT: u64 = 16 << 20;
const OWN_DIRECTORY_VERSION: u64 = 12;

/// A configure preset, with its macros expanded.
#[derive(Clone, Debug, Default)]
pub struct Preset {
    pub name: String,
    pub build: Option<PathBuf>,
    pub variables: BTreeMap<String, String>,
    pub has_condition: bool,
}

/// A project's `CMakePresets.json` and `CMakeUserPresets.json`, with what they include.
pub struct Presets {
    source: PathBuf,
    documents: Vec<(PathBuf, Value)>,
}

/// A preset and then its ancestors, in order of precedence, each with its `${fileDir}`.
type Lineage<'a> = Vec<(&'a Path, &'a Value)>;

impl Presets {
    pub fn read(source: &Path) -> Result<Self> {
        let files = ["CMakeUserPresets.json", "CMakePresets.json"].map(|name| source.join(name));
        Self::read_files(source, files.to_vec())
    }

    pub(super) fn read_files(source: &Path, mut pending: Vec<PathBuf>) -> Result<Self> {
        let mut presets = Self { source: source.to_owned(), documents: Vec::new() };
        while let Some(path) = pending.pop() {
            if presets.documents.iter().any(|(known, _)| *known == path) {
                continue;
            }
            let Some(json) = text::read(&path, SIZE_LIMIT)? else { continue };
            let document = parse(&path, json)?;
            let directory = path.parent().unwrap_or(source);
            for include in strings(&document["include"]) {
                pending.push(files::normalise(
                    directory,
                    presets.expand(include, directory, &[], &[]),
                ));
            }
            presets.documents.push((path, document));
        }
        Ok(presets)
    }

    /// Without the user's own, which other checkouts lack.
    pub(crate) fn read_shared(source: &Path) -> Result<Self> {
        Self::read_files(source, vec![source.join("CMakePresets.json")])
    }

    /// The configure presets that are not hidden.
    pub(crate) fn visible(&self) -> Vec<Preset> {
        let visible = self.all("configurePresets").filter(|(_, preset)| preset["hidden"] != true);
        visible.filter_map(|(_, preset)| self.configure(preset["name"].as_str()?).ok()).collect()
    }

    pub fn configure(&self, name: &str) -> Result<Preset> {
        let lineage = self.lineage("configurePresets", name);
        if lineage.is_empty() {
            let message = format!("{} has no configure preset `{name}`", self.source.display());
            let names = self.all("configurePresets").filter_map(|(_, at)| at["name"].as_str());
            let error = Error::new(ErrorKind::Missing, message);
            return Err(match text::closest(name, names) {
                Some(likely) => error.hint(format_args!("did you mean `{likely}`?")),
                None => error,
            });
        }
        let mut variables = BTreeMap::new();
        for (directory, preset) in lineage.iter().rev() {
            for (key, value) in preset["cacheVariables"].as_object().into_iter().flatten() {
                match value.get("value").unwrap_or(value) {
                    Value::Null => variables.remove(key),
                    Value::String(text) => {
                        variables.insert(key.clone(), self.expand(text, directory, &lineage, &[]))
                    }
                    other => variables.insert(key.clone(), other.to_string().to_uppercase()),
                };
            }
        }
        let build = inherited(&lineage, "binaryDir").map(|(directory, text)| {
            files::normalise(&self.source, self.expand(text, directory, &lineage, &[]))
        });
        let has_condition = lineage.iter().any(|(_, preset)| !preset["condition"].is_null());
        Ok(Preset { name: name.to_owned(), build, variables, has_condition })
    }

    /// The configure preset of the build preset with this name, if there is one.
    pub fn configured_by(&self, name: &str) -> Option<String> {
        let lineage = self.lineage("buildPresets", name);
        inherited(&lineage, "configurePreset").map(|(_, name)| name.to_owned())
    }

    /// Whether a configure preset's `binaryDir` has only macros that every CMake reads alike.
    pub(super) fn has_plain_directory(&self, name: &str) -> bool {
        inherited(&self.lineage("configurePresets", name), "binaryDir").is_some_and(|(_, text)| {
            let rest = text.replace("${sourceDir}", "").replace("${presetName}", "");
            !rest.contains(['$', '\\', '~']) && !rest.contains("..")
        })
    }

    /// The configure preset with which the workflow preset of this name starts.
    pub(crate) fn first_of_workflow(&self, name: &str) -> Option<&str> {
        let (_, workflow) = *self.lineage("workflowPresets", name).first()?;
        workflow["steps"][0]["name"].as_str()
    }

    /// Whether the file that holds `preset` has one of the versions in which `${fileDir}` is the
    /// directory of the preset in use, and not that of the macro's own file.
    fn lends_its_macros(&self, kind: &str, preset: &Value) -> bool {
        self.documents.iter().any(|(_, document)| {
            document["version"].as_u64().is_some_and(|version| version < OWN_DIRECTORY_VERSION)
                && document[kind].as_array().is_some_and(|presets| presets.contains(preset))
        })
    }

    fn all(&self, kind: &str) -> impl Iterator<Item = (&Path, &Value)> {
        self.documents.iter().flat_map(move |(path, document)| {
            let presets = document[kind].as_array().into_iter().flatten();
            presets.map(move |preset| (path.parent().unwrap_or(path), preset))
        })
    }

    fn lineage(&self, kind: &str, name: &str) -> Lineage<'_> {
        let mut lineage = Lineage::new();
        let mut pending = vec![name];
        while let Some(name) = pending.pop() {
            let is_named = |(_, preset): &(&Path, &Value)| preset["name"] == name;
            if let Some(found) =
                self.all(kind).find(is_named).filter(|_| !lineage.iter().any(is_named))
            {
                pending.extend(strings(&found.1["inherits"]).into_iter().rev());
                let heir = lineage.first().filter(|_| self.lends_its_macros(kind, found.1));
                lineage.push((heir.map_or(found.0, |(directory, _)| directory), found.1));
            }
        }
        lineage
    }

    /// Expands the macros in `text`. `within` are the environment variables that are being expanded
    /// already. A cycle among them ends here, and CMake reports it later.
    fn expand(
        &self,
        text: &str,
        directory: &Path,
        lineage: &[(&Path, &Value)],
        within: &[&str],
    ) -> String {
        let shown = |path: Option<&Path>| path.map(files::spell);
        let mut expanded = String::new();
        let mut rest = text;
        while let Some((before, after)) = rest.split_once('$') {
            expanded += before;
            let parts =
                after.split_once('}').and_then(|(inner, end)| Some((inner.split_once('{')?, end)));
            let value = parts.and_then(|((space, name), end)| {
                let value = match (space, name) {
                    ("", "sourceDir") => shown(Some(&self.source)),
                    ("", "sourceParentDir") => shown(self.source.parent()),
                    ("", "sourceDirName") => shown(self.source.file_name().map(Path::new)),
                    ("", "fileDir") => shown(Some(directory)),
                    ("", "presetName" | "configurePresetName") => {
                        inherited(lineage, "name").map(|(_, name)| name.into())
                    }
                    ("", "generator") => {
                        inherited(lineage, "generator").map(|(_, name)| name.into())
                    }
                    ("", "hostSystemName") => Some(super::host::host_system()),
                    ("", "dollar") => Some("$".into()),
                    ("", "pathListSep") => Some(":".into()),
                    ("env" | "penv", _) => {
                        let own = lineage.iter().find_map(|(directory, preset)| {
                            Some((directory, preset["environment"].get(name)?))
                        });
                        match own.filter(|_| space == "env" && !within.contains(&name)) {
                            Some((directory, Value::String(text))) => Some(self.expand(
                                text,
                                directory,
                                lineage,
                                &[within, &[name]].concat(),
                            )),
                            _ => env::var(name).ok(),
                        }
                    }
                    _ => return None,
                };
                Some((value.unwrap_or_default(), end))
            });
            let (value, end) = value.unwrap_or(("$".into(), after));
            expanded += &value;
            rest = end;
        }
        expanded + rest
    }
}

/// Parses a presets file. CMake 3 accepts comments in it.
pub(crate) fn parse(path: &Path, mut json: String) -> Result<Value> {
    // The parser fails on the same text, and its error says where.
    json_strip_comments::strip(&mut json).or_log("strip the comments from a presets file");
    serde_json::from_str(&json)
        .map_err(|cause| Error::invalid(format_args!("{}: {cause}", path.display())))
}

fn inherited<'a>(lineage: &[(&'a Path, &'a Value)], key: &str) -> Option<(&'a Path, &'a str)> {
    lineage.iter().find_map(|&(directory, preset)| Some((directory, preset[key].as_str()?)))
}

/// A string, or an array of them.
fn strings(value: &Value) -> Vec<&str> {
    match value {
        Value::Array(items) => items.iter().filter_map(Value::as_str).collect(),
        other => other.as_str().into_iter().collect(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn presets(document: Value) -> Presets {
        let source = PathBuf::from("/top/app");
        Presets { documents: vec![(source.join("CMakePresets.json"), document)], source }
    }

    #[test]
    fn macros_are_expanded() {
        for (text, expected) in [
            ("${sourceDir}/a", "/top/app/a"),
            ("${sourceParentDir} ${sourceDirName}", "/top app"),
            ("${presetName}-${generator}", "p-Ninja"),
            ("${dollar}{sourceDir}", "${sourceDir}"),
            ("$env{OUTER}", "<p>"),
            ("$penv{OUTER}$env{CYCLE}", ""),
            ("$vendor{x} $", "$vendor{x} $"),
        ] {
            let presets = presets(json!({"configurePresets": [{
                "name": "p", "generator": "Ninja", "cacheVariables": {"A": text},
                "environment": {"OUTER": "<$env{IN}>", "IN": "${presetName}", "CYCLE": "$env{CYCLE}"},
            }]}));
            assert_eq!(presets.configure("p").unwrap().variables["A"], expected, "{text}");
        }
    }

    #[test]
    fn a_preset_beats_its_parents_and_an_earlier_parent_a_later_one() {
        let presets = presets(json!({
            "configurePresets": [
                {"name": "p", "inherits": ["a", "b"], "cacheVariables": {"OWN": true, "GONE": null}},
                {"name": "a", "inherits": "p", "cacheVariables": {"OWN": "a", "BOTH": "a"}},
                {"name": "b", "binaryDir": "out/${presetName}",
                 "cacheVariables": {"BOTH": "b", "GONE": "b", "TYPED": {"type": "PATH", "value": "b"}}},
            ],
            "buildPresets": [{"name": "x", "inherits": "y"}, {"name": "y", "configurePreset": "p"}],
        }));
        let preset = presets.configure("p").unwrap();
        let variables = preset.variables.iter().map(|(name, value)| format!("{name}={value}"));
        assert_eq!(Vec::from_iter(variables), ["BOTH=a", "OWN=TRUE", "TYPED=b"]);
        assert_eq!(preset.build.unwrap(), Path::new("/top/app/out/p"));
        assert_eq!(presets.configured_by("x").as_deref(), Some("p"));
        assert_eq!(presets.configure("none").unwrap_err().kind(), ErrorKind::Missing);
    }
}
