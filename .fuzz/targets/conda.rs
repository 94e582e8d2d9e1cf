//! What a conda channel sends: an index, a spec or a version, and a package's tar archive.

#![no_main]

use std::io::Read;
use std::{fs, str};

use larder_conda::{Check, Environment, Request, Site, Spans, comparable_version};
use larder_core::{Silent, files};
use larder_fuzz::{context, directory};
use larder_lockfiles::{CondaEnvironment, CondaPackage};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if data.len() >= 512 && !data.starts_with(b"{") {
        package(data);
    } else if let Ok(Spans(spans)) = Spans::find(data) {
        assert!(spans.values().flatten().all(|it| it.start < it.end && it.end < data.len() as u64));
    } else if let Ok(text) = str::from_utf8(data) {
        Request::parse(text).ok();
        comparable_version(text);
    }
});

fn package(tar: &[u8]) {
    let (store, mut bytes) = (&context().store, Vec::new());
    bzip2::read::BzEncoder::new(tar, bzip2::Compression::fast()).read_to_end(&mut bytes).unwrap();
    let package = CondaPackage {
        name: "a".into(),
        environment: CondaEnvironment::Libraries,
        platform: "linux-64".into(),
        version: "1".into(),
        build: "0".into(),
        channel: "conda-forge".into(),
        file: "noarch/a-1-0.tar.bz2".into(),
        sha256: store.add_file(&*bytes).unwrap(),
        license: None,
        requested_as: Default::default(),
        depends: Vec::new(),
        constrains: Vec::new(),
    };
    let site = Site { store, reporter: &Silent, user: &directory(), fetch: &|_| Ok(()) };
    if let Ok(environment) = Environment::ensure(&site, &[&package], Check::Files) {
        let (prefix, mut pending) = (environment.prefix(), vec![environment.prefix()]);
        while let Some(path) = pending.pop() {
            assert!(fs::canonicalize(&path).ok().is_none_or(|it| it.starts_with(&prefix)));
            if path.is_dir() && !path.is_symlink() {
                pending.extend(files::children(&path).unwrap());
            }
        }
        assert_eq!(files::children(environment.directory()).unwrap().len(), 4);
    }
    for name in ["sha256", "cache/conda"] {
        for path in files::children(&store.root().join(name)).unwrap() {
            files::remove(&path).unwrap();
        }
    }
}
