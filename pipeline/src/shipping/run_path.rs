//! The entries of a run path, and the directories that they stand for.

use std::path::{Path, PathBuf};

use larder_core::files;

pub(super) const ORIGIN: &str = "$ORIGIN";

/// The directory in `.larder/` that holds the guards. See `shipping.cmake`.
const GUARDS: &str = "/.larder/gone-from-the-store/";

pub(super) fn is_guard(entry: &str) -> bool {
    entry.contains(GUARDS)
}

/// The directory that an entry names, for a file in the directory `origin`.
pub(super) fn expand(entry: &str, origin: &Path) -> PathBuf {
    match entry.strip_prefix(ORIGIN).or_else(|| entry.strip_prefix("${ORIGIN}")) {
        Some(rest) => files::normalise(origin, rest.trim_start_matches('/')),
        None => entry.into(),
    }
}

/// The entry that leads a file in `origin` to `directory`, wherever the two are moved together.
pub(super) fn relative(origin: &Path, directory: &Path) -> String {
    let shared = origin.iter().zip(directory).take_while(|(one, other)| one == other).count();
    let up = origin.iter().skip(shared).map(|_| "..".into());
    let down = directory.iter().skip(shared).map(|name| name.to_string_lossy());
    Vec::from_iter([ORIGIN.into()].into_iter().chain(up).chain(down)).join("/")
}

#[test]
fn a_relative_entry_leads_to_its_directory() {
    let mut random = fastrand::Rng::with_seed(17);
    let mut path = || {
        let names = (0..random.usize(..5)).map(|_| ["lib", "bin", "a b"][random.usize(..3)]);
        Path::new("/").join(PathBuf::from_iter(names))
    };
    for _ in 0..500 {
        let (origin, directory) = (path(), path());
        assert_eq!(expand(&relative(&origin, &directory), &origin), directory);
    }
    assert_eq!(relative(Path::new("/p/bin"), Path::new("/p/lib/x")), "$ORIGIN/../lib/x");
    assert_eq!(relative(Path::new("/p/lib"), Path::new("/p/lib")), "$ORIGIN");
}
