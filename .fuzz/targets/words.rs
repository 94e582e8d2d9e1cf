//! Short texts: addresses and the policy's view of them, names, digests, sizes, versions, ranges,
//! tags, a mirror's paths, the `Range` header, `.netrc` and the outline of CMake code. An input is two
//! of them, separated by `|`.

#![no_main]

use std::path::{Component, Path};

use larder_core::settings::{host_matches, parse_size};
use larder_core::{
    Address, AddressKind, Compatibility, DeclaredHash, PackageName, Repository, TagVersion,
    byte_range, text,
};
use larder_fetchers::{archive, http};
use larder_fuzz::context;
use larder_pipeline::cmake::Outline;
use larder_providers::mirror::Key;
use larder_registry_index::{Range, Version, Wanted, versions_in_tags};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (text, other) = input.split_once('|').unwrap_or((input, "1.0"));
    address(text, other);
    versions(text, other);
    if let Ok(name) = text.parse::<PackageName>() {
        let file = name.file_name();
        let parts: Vec<_> = Path::new(&file).components().collect();
        assert!(matches!(parts[..], [Component::Normal(_)]));
    }
    if let Ok(hash) = text.parse::<DeclaredHash>() {
        assert_eq!(hash.to_string().parse::<DeclaredHash>().unwrap(), hash);
    }
    if let Ok(key) = text.parse::<Key>() {
        assert!(key.to_string().eq_ignore_ascii_case(text));
    }
    if let Some((one, other)) = TagVersion::parse(text).zip(TagVersion::parse(other)) {
        assert_eq!(one.compare(&other), other.compare(&one).reverse());
        one.is_comparable(&other, "a");
    }
    assert!(
        byte_range::requested(text, 100)
            .is_none_or(|span| span.start <= span.end && span.end <= 100)
    );
    assert!(versions_in_tags(input.split('|'), &["a"]).is_sorted());
    Outline::of_files(&[("CMakeLists.txt".into(), text.into())].into(), other, None);
    parse_size(text).ok();
    text::closest(text, [other]);
    http::parse_netrc(input);
});

fn address(text: &str, other: &str) {
    let shown = Address::redact(text);
    assert_eq!(Address::redact(&shown), shown);
    context().confined_to(vec![other.into()]).http.permits(text).ok();
    let Ok(address) = text.parse::<Address>() else { return };
    assert_eq!(address.as_str().parse::<Address>().unwrap(), address);
    archive::is_of_branch(&address);
    address.version();
    Repository::at(&address).map(|repository| repository.key());
    if let Some(host) = address.host() {
        assert!(!host.starts_with('-'));
        host_matches(other, &host);
    }
    match address.kind() {
        AddressKind::InProject => {
            let leaves = |part| matches!(part, Component::ParentDir | Component::RootDir);
            assert!(!Path::new(address.as_str()).components().any(leaves));
        }
        AddressKind::Remote => {
            assert!(context().http.permits(address.as_str()).is_err(), "it is allowed offline");
        }
        AddressKind::Local | AddressKind::BesideRemote => {}
    }
}

fn versions(text: &str, other: &str) {
    let Ok(version) = other.parse::<Version>() else { return };
    if let Ok(range) = text.parse::<Range>() {
        assert_eq!(range.to_string().parse::<Range>().unwrap(), range);
        range.contains(&version);
    }
    for wanted in [false, true].into_iter().filter_map(|exact| Wanted::parse(text, exact).ok()) {
        use Compatibility::{AnyNewerVersion, ExactVersion, SameMajorVersion, SameMinorVersion};
        for rule in [AnyNewerVersion, SameMajorVersion, SameMinorVersion, ExactVersion] {
            wanted.range(rule).map(|range| range.contains(&version)).ok();
        }
    }
}
