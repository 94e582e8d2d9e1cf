//! Reads a package's file: a `.tar.bz2`, or a `.conda`, which is a zip file with one tar archive of
//! metadata and one of contents.

use std::fs::File;
use std::io::{BufReader, Read};

use larder_core::settings::{Budget, Limits};
use larder_core::{Error, Object, Result, Store};
use larder_fetchers::archive::visit_tar;
use larder_lockfiles::CondaPackage;
use rattler_package_streaming::{read, seek};

pub(crate) type Entry<'a, 'b> = tar::Entry<'a, &'b mut dyn Read>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parts {
    /// At least `info/`.
    Info,
    All,
}

/// Calls `visit` for each file of the package's `info/`, with its path below that. The store must
/// have the package.
pub fn read_info(
    store: &Store,
    package: &CondaPackage,
    mut visit: impl FnMut(&str, &mut dyn Read) -> Result<()>,
) -> Result<()> {
    let file = store.open_verified(&Object::File(package.sha256.clone()))?;
    visit_entries(&file, package, Parts::Info, store.limits(), |path, entry, _| {
        match path.strip_prefix("info/") {
            Some(path) if entry.header().entry_type().is_file() => visit(path, entry),
            _ => Ok(()),
        }
    })
}

/// Calls `visit` for each entry, with a path that is relative and has no `..`.
pub(crate) fn visit_entries(
    file: &File,
    package: &CondaPackage,
    parts: Parts,
    limits: &Limits,
    mut visit: impl FnMut(&str, &mut Entry, &mut Budget) -> Result<()>,
) -> Result<()> {
    let mut budget = limits.budget();
    let mut unpack = |stream: &mut dyn Read| {
        visit_tar(BufReader::with_capacity(1 << 17, stream), &mut budget, |entry, budget| {
            let path = inner_path(&entry.path_bytes())?;
            if path.is_empty() { Ok(()) } else { visit(&path, entry, budget) }
        })
    };
    if package.file.ends_with(".tar.bz2") {
        return unpack(&mut read::stream_tar_bz2(file).into_inner());
    }
    let malformed = |cause| Error::invalid(format_args!("it is not a conda package: {cause}"));
    unpack(&mut seek::stream_conda_info(file).map_err(malformed)?.into_inner())?;
    if parts == Parts::All {
        unpack(&mut seek::stream_conda_content(file).map_err(malformed)?.into_inner())?;
    }
    Ok(())
}

/// An archive's path without `.` and empty names. It is an error if it could lead out of the prefix.
pub(crate) fn inner_path(bytes: &[u8]) -> Result<String> {
    let text = String::from_utf8_lossy(bytes);
    let names = Vec::from_iter(text.split('/').filter(|name| !matches!(*name, "" | ".")));
    let has_drive = names.first().is_some_and(|first| first.contains(':'));
    if text.starts_with('/') || has_drive || text.contains(['\\', '\0']) || names.contains(&"..") {
        return Err(Error::invalid(format_args!("its path {text:?} leads out of the environment")));
    }
    Ok(names.join("/"))
}

#[test]
fn a_path_cannot_lead_out() {
    assert_eq!(inner_path(b"./lib//a..b/./c").unwrap(), "lib/a..b/c");
    for path in ["/etc/passwd", "../x", "lib/../../x", "lib/..", "C:/x", "lib\\..\\x"] {
        assert!(inner_path(path.as_bytes()).is_err(), "{path}");
    }
}
