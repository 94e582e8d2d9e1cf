//! Writes the value of one entry of `[dependencies]`.

use larder_core::settings::{Dependency, Origin};
use toml_edit::{Array, InlineTable, Item, TableLike, Value};

/// Gives an entry this origin and range, and turns off the options in `off`. Its other keys stay.
pub(super) fn write(entry: &mut Item, dependency: &Dependency, off: &[String]) {
    if !entry.is_table_like() {
        let is_plain = dependency.origin == Origin::Registry && off.is_empty();
        let range = Value::from(dependency.version.as_str());
        replace(entry, if is_plain { range } else { InlineTable::new().into() });
    }
    let Some(table) = entry.as_table_like_mut() else { return };
    let length = table.len();
    let (mut git, mut subdirectory, mut conda) = (None, None, None);
    match &dependency.origin {
        Origin::Git(origin) => {
            git = Some(origin.url.as_str().into());
            subdirectory = origin.subdirectory.as_deref().map(Value::from);
        }
        Origin::Conda(packages) if packages.len() == 1 => conda = Some((&packages[0]).into()),
        Origin::Conda(packages) => conda = Some(Array::from_iter(packages).into()),
        _ => {}
    }
    if git.is_none() {
        table.remove("dependencies");
    }
    let version = Some(dependency.version.as_str().into());
    for (key, value) in
        [("git", git), ("conda", conda), ("subdirectory", subdirectory), ("version", version)]
    {
        match value {
            Some(value) => set(table, key, value),
            None => drop(table.remove(key)),
        }
    }
    for option in off {
        let options = table.entry("options").or_insert(Item::Value(InlineTable::new().into()));
        if let Some(options) = options.as_table_like_mut() {
            set(options, option, false.into());
        }
    }
    if table.len() != length
        && let Some(inline) = entry.as_inline_table_mut()
    {
        inline.fmt();
    }
}

/// Sets the range alone, whether the entry is a table or not.
pub(super) fn set_range(entry: &mut Item, range: &str) {
    match entry.as_table_like_mut() {
        Some(table) => set(table, "version", range.into()),
        None => replace(entry, range.into()),
    }
}

/// The entry's value on one line, for a message.
pub(super) fn show(entry: &Item) -> String {
    entry.clone().into_value().map(|value| value.decorated("", "").to_string()).unwrap_or_default()
}

pub(super) fn set(table: &mut dyn TableLike, key: &str, value: Value) {
    match table.get_mut(key) {
        Some(item) => replace(item, value),
        None => drop(table.insert(key, Item::Value(value))),
    }
}

/// Keeps the comment of a value that is there.
fn replace(item: &mut Item, mut value: Value) {
    if let Some(known) = item.as_value() {
        *value.decor_mut() = known.decor().clone();
    }
    *item = Item::Value(value);
}
