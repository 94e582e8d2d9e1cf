//! How the project has changed an entry: the declarations that it overrides, and its patches.

use larder_lockfiles::{Annex, NamedSource, PatchPin};
use serde::Serialize;

use crate::Item;

#[derive(Clone, Default, Serialize)]
pub(crate) struct Alterations<'a> {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub overrides: Vec<&'a NamedSource>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub patches: &'a [PatchPin],
}

impl<'a> Alterations<'a> {
    pub fn of(entry: Item<'a>, annex: &'a Annex) -> Self {
        let Some(package) = entry.package() else { return Self::default() };
        Self {
            overrides: annex.overridden.replaced_by(package),
            patches: annex.patched.get(&package.name).map_or(&[], |fact| &fact.patches),
        }
    }

    /// A few words in brackets to follow the entry's label, or nothing.
    pub fn remark(&self, entry: Item<'_>) -> String {
        let brief = |declared: &&NamedSource| match &declared.r#ref {
            Some(reference)
                if declared.version.is_none() && declared.git.as_ref() == entry.url() =>
            {
                format!("overrides {reference}")
            }
            _ => format!("overrides {declared}"),
        };
        let mut words = Vec::from_iter(self.overrides.iter().map(brief));
        match self.patches.len() {
            0 => {}
            1 => words.push("1 patch".into()),
            count => words.push(format!("{count} patches")),
        }
        if words.is_empty() { String::new() } else { format!(" ({})", words.join(", ")) }
    }

    /// One sentence for each alteration.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        let overrides = self.overrides.iter().map(|declared| format!("overrides {declared}"));
        overrides.chain(self.patches.iter().map(|patch| format!("patched with {patch}")))
    }
}
