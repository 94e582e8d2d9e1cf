//! The file to ship with a program: every licence and notice of its sources, word for word.

use std::collections::BTreeSet;

use super::report::Licenses;
use crate::plain;

impl Licenses<'_> {
    pub fn notices(&self) -> String {
        let rule = "=".repeat(80);
        let mut out = String::from("This software is built with the following other software.\n");
        // Several solutions may hold one package's file.
        let mut seen = BTreeSet::new();
        for package in self.shipped() {
            if package.entry.conda().is_some_and(|it| !seen.insert(&it.sha256)) {
                continue;
            }
            let heading = [package.entry.label(), package.entry.origin(), package.license.clone()];
            let [label, origin, license] = heading.map(plain);
            out += &format!("\n{rule}\n{label}\nSource: {origin}\nLicence: {license}\n{rule}\n");
            if package.files.is_empty() {
                out += "\nNo licence file was found in its source.\n";
            }
            for file in &package.files {
                let text = file.text.replace(|c: char| c.is_control() && !c.is_whitespace(), "");
                out += &format!("\n--- {} ---\n\n{}\n", plain(&file.path), text.trim_end());
            }
        }
        out
    }

    /// The names of the sources for which [`Licenses::notices`] has no text.
    pub fn without_text(&self) -> Vec<String> {
        let packages = self.shipped().filter(|package| package.files.is_empty());
        packages.map(|package| plain(package.entry.name())).collect()
    }
}
