//! The variables in which a `find_package` call has left its result.
//!
//! They are one text, since it would cost the hook a command for each to send them as words. Each
//! has a tab before it, and a list as its value:
//!
//! ```text
//! \tconfig=/usr/lib/cmake/fmt/fmt-config.cmake\tversion=9.1.0\tsearched Z_LIBRARY=/usr/lib/libz.so
//! ```

use super::fields::Fields;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Findings(pub String);

impl Findings {
    pub(super) fn take(fields: &mut Fields) -> Option<Self> {
        Some(fields.text_or_empty("findings")).filter(|text| !text.is_empty()).map(Self)
    }

    /// The values with this label that are not empty, in order.
    pub fn values<'a>(&'a self, label: &'a str) -> impl Iterator<Item = &'a str> {
        self.items().filter(move |(other, _)| *other == label).map(|(_, value)| value)
    }

    /// The cache entries that the call's own searches have made, with their values.
    pub fn searched(&self) -> impl Iterator<Item = (&str, &str)> {
        self.items().filter_map(|(label, value)| Some((label.strip_prefix("searched ")?, value)))
    }

    fn items(&self) -> impl Iterator<Item = (&str, &str)> {
        let items = self.0.split('\t').filter_map(|item| item.split_once('='));
        items.filter(|(_, value)| !value.is_empty())
    }
}
