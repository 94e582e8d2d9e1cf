//! Reads a package's versions from the tags of its repository.

use std::collections::BTreeMap;

use larder_core::TagVersion;

use crate::Version;

/// A first number from here on is a year or a date.
const FIRST_DATE: u64 = 1000;

struct Tagged<'a> {
    tag: &'a str,
    spelt: TagVersion,
    version: Version,
}

/// The tags that are versions of the project with one of these `names`, oldest first.
///
/// A repository may hold several series, such as `v1.2`, `python-v7.0` and `20200101`. Only one is
/// taken, since a version of another would pass for the newest.
pub fn versions_in_tags<'a>(
    tags: impl IntoIterator<Item = &'a str>,
    names: &[&str],
) -> Vec<(Version, &'a str)> {
    let mut found: Vec<Tagged> = tags.into_iter().filter_map(read).collect();
    let is_plain = |it: &Tagged| names.iter().any(|name| it.spelt.is_plain(name));
    if found.iter().any(is_plain) {
        found.retain(is_plain);
    } else {
        keep_largest_group(&mut found, |it| it.spelt.prefix().to_owned());
    }
    keep_largest_group(&mut found, |it| it.version.number(0) < FIRST_DATE);
    // `v4` may follow `v3.9`, but `r250` beside it is the number of a build.
    let dotted = found.iter().filter(|it| it.version.numbers().len() > 1);
    if let Some(last) = dotted.map(|it| it.version.number(0)).max()
        && last < FIRST_DATE
    {
        found.retain(|it| it.version.number(0) <= last.saturating_add(1));
    }
    // `v4.0.0` is preferred to `v4`, which some projects move with each release.
    let length = |it: &Tagged| it.version.numbers().len();
    found.sort_by(|a, b| {
        a.version.cmp(&b.version).then(length(b).cmp(&length(a))).then(a.tag.cmp(b.tag))
    });
    found.dedup_by(|a, b| a.version == b.version);
    found.into_iter().map(|it| (it.version, it.tag)).collect()
}

/// `None` also for a tag with a suffix that a range cannot express, as in `1.1.1w` or `2.0-linux`.
fn read(tag: &str) -> Option<Tagged<'_>> {
    let spelt = TagVersion::parse(tag)?;
    let version: Version = spelt.to_string().parse().ok()?;
    (version.is_prerelease() == spelt.is_prerelease()).then_some(Tagged { tag, spelt, version })
}

/// Of two groups of the same size, the one with the greater key stays.
fn keep_largest_group<K: Ord>(found: &mut Vec<Tagged>, key: impl Fn(&Tagged) -> K) {
    let mut sizes = BTreeMap::new();
    for tagged in found.iter() {
        *sizes.entry(key(tagged)).or_insert(0_usize) += 1;
    }
    if let Some((largest, _)) = sizes.into_iter().max_by_key(|&(_, size)| size) {
        found.retain(|it| key(it) == largest);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn one_series_of_tags_is_taken() {
        for (tags, expected) in [
            ("v1.10 release-1.9 foo-1_8_0 latest", "1.8.0=foo-1_8_0 1.9=release-1.9 1.10=v1.10"),
            ("v1.0 python-v7.0 python-v7.1", "1.0=v1.0"),
            ("n6.1 n7.0 other-9.0", "6.1=n6.1 7.0=n7.0"),
            ("v1.0 20200101", "1.0=v1.0"),
            ("v1.0 20230125.3 20240116", "20230125.3=20230125.3 20240116=20240116"),
            ("v3.9 v4 r250", "3.9=v3.9 4=v4"),
            ("v4 v4.0.0", "4.0.0=v4.0.0"),
            ("v2.0-rc1 v2.0-linux v1.1.1w", "2.0-rc1=v2.0-rc1"),
            ("main", ""),
        ] {
            let found = versions_in_tags(tags.split(' '), &["libfoo"]);
            let pairs =
                Vec::from_iter(found.iter().map(|(version, tag)| format!("{version}={tag}")));
            assert_eq!(pairs.join(" "), expected, "{tags}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(17),
            failure_persistence: None,
            cases: 64,
            ..ProptestConfig::default()
        })]

        #[test]
        fn versions_rise_whatever_the_order_of_the_tags(
            tags in prop::collection::vec("(v|a-|n|)[0-9]{1,4}([.][0-2]){0,2}(-rc1|w|)", 0..8),
        ) {
            let found = versions_in_tags(tags.iter().map(String::as_str), &["foo"]);
            prop_assert!(found.windows(2).all(|pair| pair[0].0 < pair[1].0));
            prop_assert_eq!(found, versions_in_tags(tags.iter().rev().map(String::as_str), &["foo"]));
        }
    }
}
