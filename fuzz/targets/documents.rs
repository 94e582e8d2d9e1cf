//! The files that people edit and servers send: a lock (in any encoding, and with merge conflicts),
//! a project's settings, and a registry's entries and listing.

#![no_main]

use std::collections::BTreeMap;
use std::fs;
use std::sync::Arc;

use larder_core::{PackageName, Settings, settings, text};
use larder_fuzz::{directory, limits};
use larder_lockfiles::{Lock, LockFile};
use larder_providers::Pinned;
use larder_registry_index::{Listing, Package, Range, solve};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = text::decode("input", data) else { return };
    if text.contains("version = 1\n") {
        lock(data);
        Pinned::parse("pin", &text).ok();
    } else if text.starts_with("name") {
        registry_entry(&text);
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
    let Ok(Some(lock)) = LockFile::new(path, &limits()).repairing().read() else { return };
    assert_eq!(Lock::parse("rendered", &lock.render()).unwrap(), lock);
    for pinned in Pinned::all(&lock) {
        pinned.declared().key();
    }
}

fn registry_entry(text: &str) {
    let name: PackageName =
        text.split('"').nth(1).unwrap_or("a").parse().unwrap_or(PackageName::project());
    let Ok(package) = Package::parse("entry", &name, text) else { return };
    let index = BTreeMap::from([(name.clone(), Arc::new(package))]);
    solve(&index, "the project", &[(name, Range::any())].into(), &BTreeMap::new()).ok();
}
