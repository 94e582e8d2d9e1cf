//! Which conda-forge packages answer a `find_package` name. `names.txt` has the table.

use larder_core::settings::Origin;

const TABLE: &str = include_str!("names.txt");

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// The `find_package` name, in its usual spelling.
    pub name: &'static str,
    /// Never empty. The first is the library's, and gives the version.
    pub packages: Vec<&'static str>,
    /// Whether a test builds against it.
    pub is_tested: bool,
    /// Whether the version in a `find_package` call says nothing of the package's.
    pub has_own_versions: bool,
}

impl Row {
    /// What its line under `[dependencies]` names.
    pub fn origin(&self) -> Origin {
        Origin::Conda(self.packages.iter().map(|name| (*name).to_owned()).collect())
    }
}

pub fn all() -> impl Iterator<Item = Row> {
    TABLE.lines().filter(|line| !line.starts_with('#')).filter_map(|line| {
        let (name, rest) = line.split_once('|')?;
        let (packages, marks) = rest.split_once('|')?;
        let has = |mark| marks.split_whitespace().any(|it| it == mark);
        Some(Row {
            name: name.trim(),
            packages: packages.split_whitespace().collect(),
            is_tested: has("tested"),
            has_own_versions: has("own-versions"),
        })
    })
}

/// The row of a `find_package` name, in any letter case.
pub fn find(name: &str) -> Option<Row> {
    all().find(|row| row.name.eq_ignore_ascii_case(name))
}

/// The first row whose library is this conda package.
pub fn of_package(package: &str) -> Option<Row> {
    all().find(|row| row.packages[0].eq_ignore_ascii_case(package))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_line_is_a_row_and_the_names_are_sorted() {
        let rows = Vec::from_iter(all());
        let lines = TABLE.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
        assert_eq!(rows.len(), lines.count());
        assert!(rows.len() >= 100);
        for pair in rows.windows(2) {
            assert!(pair[0].name.to_lowercase() < pair[1].name.to_lowercase(), "{pair:?}");
        }
        for row in rows {
            Origin::conda(row.packages.into_iter().map(str::to_owned).collect()).unwrap();
        }
    }
}
