//! Edits `larder.toml`, and leaves the rest of the file as it is.

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::settings::{Dependency, PROJECT_FILE};
use larder_core::{Error, PackageName, Result, files, text};
use larder_registry_index::{Range, Requirements};
use toml_edit::{Array, Document, DocumentMut, InlineTable, Item, Key, TableLike, Value};

use super::entry;

const DEPENDENCIES: &str = "dependencies";

/// The text of a project's settings.
#[derive(Clone, PartialEq)]
pub struct Manifest {
    path: PathBuf,
    /// With `\n` line ends.
    text: String,
    has_crlf: bool,
}

/// The command that adds a package, quoted for a shell.
pub fn add_line(name: &PackageName, range: &Range) -> String {
    if *range == Range::any() {
        format!("larder add {name}")
    } else {
        format!("larder add '{name}@{range}'")
    }
}

/// Sets each range in the settings of the project in `directory`.
pub fn write_dependencies(directory: &Path, ranges: &Requirements) -> Result<()> {
    let mut manifest = Manifest::read(directory)?;
    manifest.set_ranges(ranges)?;
    manifest.write()
}

impl Manifest {
    /// That of the project in `directory`. It is empty if there is no file.
    pub fn read(directory: &Path) -> Result<Self> {
        let path = directory.join(PROJECT_FILE);
        let text = text::read(&path, u64::MAX)?.unwrap_or_default();
        let has_crlf =
            fs::read(&path).is_ok_and(|bytes| bytes.windows(2).any(|pair| pair == b"\r\n"));
        Ok(Self { path, text, has_crlf })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// With `\n` line ends, whichever the file has.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn set_text(&mut self, text: String) {
        self.text = text;
    }

    /// Sets a key that stands before the tables.
    pub fn set_top_key(&mut self, key: &str, text: &str) -> Result<()> {
        let mut document = self.parse()?;
        entry::set(document.as_table_mut(), key, text.into());
        self.text = document.to_string();
        Ok(())
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.text.replace('\n', if self.has_crlf { "\r\n" } else { "\n" }).into_bytes()
    }

    /// Removes the file if nothing is left of it, unless it is a link.
    pub fn write(&self) -> Result<()> {
        if self.text.is_empty() && !self.path.is_symlink() {
            return files::remove(&self.path);
        }
        files::replace_durably(&self.path, self.to_bytes())
    }

    /// Sets these ranges. An entry that is a table keeps its other keys.
    pub fn set_ranges(&mut self, ranges: &Requirements) -> Result<()> {
        for (name, range) in ranges {
            self.edit_dependency(name.as_str(), |item| entry::set_range(item, &range.to_string()))?;
        }
        Ok(())
    }

    /// Sets where a package comes from and its range, and turns off the options in `off`. `key` is
    /// its name as a new line is to spell it. Gives the entry's new value, for a message.
    pub fn set_dependency(
        &mut self,
        key: &str,
        dependency: &Dependency,
        off: &[String],
    ) -> Result<String> {
        self.edit_dependency(key, |item| {
            entry::write(item, dependency, off);
            entry::show(item)
        })
    }

    fn edit_dependency<T>(&mut self, key: &str, edit: impl FnOnce(&mut Item) -> T) -> Result<T> {
        if !self.parse()?.contains_key(DEPENDENCIES) {
            self.append_table(DEPENDENCIES);
        }
        let mut document = self.parse()?;
        let table = document[DEPENDENCIES].as_table_like_mut().ok_or_else(invalid)?;
        let key = spelling(table, key).unwrap_or_else(|| key.to_owned());
        if !table.contains_key(&key) {
            table.insert(&key, Item::Value("*".into()));
        }
        let outcome = edit(table.get_mut(&key).ok_or_else(invalid)?);
        self.text = document.to_string();
        Ok(outcome)
    }

    /// Removes a package from `[dependencies]`, and says whether it was there. The comments above
    /// its line stay. The table goes with its last package, unless it holds a comment.
    pub fn remove_dependency(&mut self, name: &PackageName) -> Result<bool> {
        let parsed = Document::parse(self.text.clone()).map_err(|_| invalid())?;
        let Some(item) = parsed.get(DEPENDENCIES) else { return Ok(false) };
        let table = item.as_table_like().ok_or_else(invalid)?;
        let Some(key) = spelling(table, name.as_str()) else { return Ok(false) };
        let value = table.get(&key).and_then(Item::as_value).and_then(Value::span);
        let (Some(value), Some(standard)) = (value, item.as_table()) else {
            let mut document = self.parse()?;
            document[DEPENDENCIES].as_table_like_mut().ok_or_else(invalid)?.remove(&key);
            self.text = document.to_string();
            return Ok(true);
        };
        let mut lines = self.lines_around(value);
        let header = standard.span().filter(|_| table.len() == 1 && !standard.is_dotted());
        if let Some(header) = header.map(|span| self.lines_around(span.start..span.start))
            && !self.text[header.start..lines.start].contains('#')
        {
            let is_last = self.text[lines.end..].is_empty();
            let has_gap = self.text[..header.start].ends_with("\n\n");
            let has_next_gap = self.text[lines.end..].starts_with('\n');
            lines.start = header.start - usize::from(has_gap && (is_last || has_next_gap));
        }
        self.text.replace_range(lines, "");
        Ok(true)
    }

    /// Whether `[package.NAME]` has one of these keys.
    pub fn has_package_key(&self, name: &PackageName, keys: &[&str]) -> bool {
        let has = |document: DocumentMut| {
            let packages = document.get("package")?.as_table_like()?;
            let table = packages.get(&spelling(packages, name.as_str())?)?.as_table_like()?;
            Some(keys.iter().any(|key| table.contains_key(key)))
        };
        self.parse().ok().and_then(has).unwrap_or(false)
    }

    /// Sets keys of `[package.NAME]`, or with `None` removes them.
    pub fn set_package_keys(
        &mut self,
        name: &PackageName,
        keys: &[(&str, Option<&str>)],
    ) -> Result<()> {
        self.edit_package(name, |table| {
            for (key, value) in keys {
                match value {
                    Some(value) => entry::set(table, key, (*value).into()),
                    None => drop(table.remove(key)),
                }
            }
            Ok(())
        })
    }

    /// Adds a file to the end of `patches` in `[package.NAME]`.
    pub fn add_patch(&mut self, name: &PackageName, path: &str) -> Result<()> {
        self.edit_package(name, |table| {
            let list = table.entry("patches").or_insert(Item::Value(Array::new().into()));
            let list = list.as_array_mut().ok_or_else(invalid)?;
            // A list with one file on each line keeps that form.
            let before = list.iter().last().and_then(|last| last.decor().prefix()?.as_str());
            match before.and_then(|text| Some(text[text.rfind('\n')?..].to_owned())) {
                Some(indent) => list.push_formatted(Value::from(path).decorated(indent, "")),
                None => list.push(path),
            }
            Ok(())
        })
    }

    fn edit_package(
        &mut self,
        name: &PackageName,
        edit: impl FnOnce(&mut dyn TableLike) -> Result<()>,
    ) -> Result<()> {
        let document = self.parse()?;
        let packages = document.get("package");
        let known = packages.and_then(|it| spelling(it.as_table_like()?, name.as_str()));
        if known.is_none() && !packages.is_some_and(Item::is_inline_table) {
            self.append_table(&format!("package.{}", Key::new(name.as_str()).display_repr()));
        }
        let mut document = self.parse()?;
        let packages = document["package"].as_table_like_mut().ok_or_else(invalid)?;
        let table = packages.entry(known.as_deref().unwrap_or(name.as_str()));
        let table = table.or_insert(Item::Value(InlineTable::new().into()));
        edit(table.as_table_like_mut().ok_or_else(invalid)?)?;
        self.text = document.to_string();
        Ok(())
    }

    fn parse(&self) -> Result<DocumentMut> {
        self.text.parse().map_err(|_| invalid())
    }

    /// Added as text, so that it follows any comment at the end of the file.
    fn append_table(&mut self, name: &str) {
        let old = self.text.trim_end();
        let gap = if old.is_empty() { "" } else { "\n\n" };
        self.text = format!("{old}{gap}[{name}]\n");
    }

    /// The whole lines that hold `span`.
    fn lines_around(&self, span: std::ops::Range<usize>) -> std::ops::Range<usize> {
        let start = self.text[..span.start].rfind('\n').map_or(0, |at| at + 1);
        start..self.text[span.end..].find('\n').map_or(self.text.len(), |at| span.end + at + 1)
    }
}

/// The table's key that is `name` in any letter case.
fn spelling(table: &dyn TableLike, name: &str) -> Option<String> {
    table.iter().map(|(key, _)| key).find(|key| key.eq_ignore_ascii_case(name)).map(str::to_owned)
}

fn invalid() -> Error {
    Error::invalid(format_args!("{PROJECT_FILE} is not valid"))
}

#[cfg(test)]
mod tests {
    use larder_core::settings::{GitOrigin, Origin};

    use super::*;

    fn manifest(text: &str) -> Manifest {
        Manifest { path: PathBuf::new(), text: text.into(), has_crlf: false }
    }

    #[test]
    fn removing_a_package_leaves_all_else() {
        for (old, new) in [
            ("[dependencies]\nA = '1'\n", ""),
            ("# top\n\n[dependencies]\na = '1'\n", "# top\n"),
            ("x = 1\n\n[dependencies]\na = '1'\n\n[policy]\n", "x = 1\n\n[policy]\n"),
            ("[dependencies]\n# why\na = '1' # old\nb = '2'", "[dependencies]\n# why\nb = '2'"),
            ("[dependencies] # all\n'a' = '1'", "[dependencies] # all\n"),
            ("dependencies.a = '1'\nx = 1\n", "x = 1\n"),
            ("dependencies = { a = '1', b = '2' }\n", "dependencies = { b = '2' }\n"),
        ] {
            let (mut manifest, name) = (manifest(old), "a".parse().unwrap());
            assert!(manifest.remove_dependency(&name).unwrap(), "{old}");
            assert_eq!(manifest.text, new);
            assert!(!manifest.remove_dependency(&name).unwrap(), "{old}");
        }
    }

    #[test]
    fn an_entry_keeps_its_form_and_its_other_keys() {
        let origin = Origin::Git(GitOrigin::new("h:a", None).unwrap());
        let dependency = Dependency::new("2".into(), origin);
        for (old, new) in [
            ("", "[dependencies]\nA = { git = \"h:a\", version = \"2\" }\n"),
            (
                "[dependencies]\na = '1' # why\n",
                "[dependencies]\na = { git = \"h:a\", version = \"2\" } # why\n",
            ),
            (
                "[dependencies]\na = { patches = ['p'] }\n",
                "[dependencies]\na = { patches = ['p'], git = \"h:a\", version = \"2\" }\n",
            ),
            (
                "[dependencies.a]\nconda = 'a'\nversion = '1' # why\n",
                "[dependencies.a]\nversion = \"2\" # why\ngit = \"h:a\"\n",
            ),
        ] {
            let mut manifest = manifest(old);
            manifest.set_dependency("A", &dependency, &[]).unwrap();
            assert_eq!(manifest.text, new);
            manifest.set_ranges(&[("a".parse().unwrap(), "3".parse().unwrap())].into()).unwrap();
            assert_eq!(manifest.text, new.replace('2', "3"));
            assert!(manifest.remove_dependency(&"a".parse().unwrap()).unwrap());
            assert_eq!(manifest.text, "");
        }
    }

    #[test]
    fn a_packages_keys_go_where_its_table_is() {
        for (old, new) in [
            ("", "[package.\"a.b\"]\nref = \"v2\"\n"),
            ("[package.c]\n# end\n", "[package.c]\n# end\n\n[package.\"a.b\"]\nref = \"v2\"\n"),
            (
                "[package.'A.b']\nref = 'v1' # why\nurl = ''\n",
                "[package.'A.b']\nref = \"v2\" # why\n",
            ),
            ("package = {}\n", "package = { \"a.b\" = { ref = \"v2\" } }\n"),
        ] {
            let (mut manifest, name) = (manifest(old), "a.b".parse().unwrap());
            manifest.set_package_keys(&name, &[("ref", Some("v2")), ("url", None)]).unwrap();
            assert_eq!(manifest.text, new);
            assert!(manifest.has_package_key(&name, &["ref"]));
        }
    }
}
