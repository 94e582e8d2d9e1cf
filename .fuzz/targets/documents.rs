//! The files that people edit and servers send: a lock (in any encoding, and with merge conflicts),
//! a project's settings, a registry's entries and listing, a vendor directory's records, and the
//! keys and signed lists of built packages.

#![no_main]

#[allow(dead_code)]
#[path = "../../providers/src/vendor/layout.rs"]
mod layout;
#[allow(dead_code)]
#[path = "../../providers/src/vendor/record.rs"]
mod record;

use std::collections::BTreeMap;
use std::fs;
use std::path::Component;
use std::sync::Arc;

use larder_core::{PackageName, Settings, settings, text};
use larder_fuzz::{directory, limits};
use larder_lockfiles::{Document, LockFile};
use larder_providers::Pinned;
use larder_providers::binaries::{SigningKey, Statement};
use larder_registry_index::{Listing, Package, Range, solve};
use larder_reports::graph::Graph;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = text::decode("input", data) else { return };
    if text.contains("version = 1\n") {
        lock(data);
        Pinned::parse("pin", &text).ok();
    } else if text.contains("\nlarder-binaries") {
        Statement::verify(&text).ok();
    } else if text.starts_with("-----") {
        SigningKey::parse(&text).ok();
    } else if text.starts_with("name") {
        registry_entry(&text);
    } else if text.starts_with("larder-vendor") {
        vendor_records(data);
    } else if text.starts_with("packages") {
        Listing::parse("listing", &text).ok();
    } else {
        fs::write(directory().join(settings::PROJECT_FILE), data).unwrap();
        if let Ok(settings) = Settings::load(Some(&directory())) {
            let own = Settings::load(None).unwrap();
            assert_eq!(settings.hosts.len(), own.hosts.len(), "a project gave a credential");
            assert!(settings.limits.files <= own.limits.files, "a project raised a limit");
        }
    }
});

fn lock(data: &[u8]) {
    let path = directory().join("larder.lock");
    fs::write(&path, data).unwrap();
    let Ok(Some(lock)) = LockFile::new(path, &limits()).repairing().read_document() else { return };
    assert_eq!(Document::parse("rendered", &lock.render()).unwrap(), lock);
    let graph = Graph::new(&lock.lock);
    drop([graph.text(), graph.dot(), graph.mermaid()]);
    for pinned in Pinned::all(&lock.lock) {
        pinned.declared().key();
    }
}

fn vendor_records(data: &[u8]) {
    let path = directory().join("records");
    fs::write(&path, data).unwrap();
    for record in record::read(&path, "records", &limits()).unwrap_or_default() {
        assert!(record.path.components().all(|part| matches!(part, Component::Normal(_))));
    }
}

fn registry_entry(text: &str) {
    let name: PackageName =
        text.split('"').nth(1).unwrap_or("a").parse().unwrap_or(PackageName::project());
    let Ok(package) = Package::parse("entry", &name, text) else { return };
    let index = BTreeMap::from([(name.clone(), Arc::new(package))]);
    solve(&index, "the project", &[(name, Range::any())].into(), &BTreeMap::new()).ok();
}
