//! Facts about this machine, and the limits of this process on it.

use std::path::PathBuf;
use std::process::Command;
use std::{env, io};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

pub use crate::portable::random::fill_with_random;

/// The file that gives host names their addresses without a name server.
pub const HOSTS_FILE: &str = "/etc/hosts";

/// Whether programs are ELF files, which is all that larder can rewrite or make reproducible.
pub const USES_ELF: bool = !cfg!(target_os = "macos");
/// Whether the system's own certificates are only in a store, and in no file that others could read.
pub const HAS_CERTIFICATE_STORE: bool = false;

const CERTIFICATE_BUNDLES: [&str; 4] = [
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
];

/// The directory of the settings that hold for all users.
pub fn settings_directory() -> PathBuf {
    "/etc".into()
}

/// That of this user's settings, unless `XDG_CONFIG_HOME` names one. Command-line tools, such as git,
/// use it on macOS too.
pub fn user_settings_directory() -> Option<PathBuf> {
    Some(env::home_dir()?.join(".config"))
}

/// That of this user's caches, unless `XDG_CACHE_HOME` names one.
pub fn user_cache_directory() -> Option<PathBuf> {
    Some(env::home_dir()?.join(if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" }))
}

/// A directory for temporary files that is there, and has a short path, whatever `TMPDIR` says.
pub fn short_temporary_directory() -> PathBuf {
    "/tmp".into()
}

/// The system's name, as CMake's `CMAKE_HOST_SYSTEM_NAME` has it.
pub fn system_name() -> String {
    rustix::system::uname().sysname().to_string_lossy().into_owned()
}

/// The processor's name, as CMake's `CMAKE_HOST_SYSTEM_PROCESSOR` has it.
pub fn processor_name() -> String {
    rustix::system::uname().machine().to_string_lossy().into_owned()
}

/// The version of the system's glibc, if that is its C library and it says.
pub fn glibc_version() -> Option<String> {
    let output = Command::new("/usr/bin/getconf").arg("GNU_LIBC_VERSION").output().ok()?;
    Some(String::from_utf8(output.stdout).ok()?.strip_prefix("glibc ")?.trim().to_owned())
}

/// The file with the certificates that the system trusts, if it keeps them in one.
pub fn certificate_bundle() -> Option<PathBuf> {
    CERTIFICATE_BUNDLES.iter().map(PathBuf::from).find(|path| path.is_file())
}

/// Lets this process, and its children, open as many files as the system permits.
pub fn raise_open_file_limit() -> io::Result<()> {
    let limit = getrlimit(Resource::Nofile);
    // macOS states no maximum, but refuses more than this.
    let current = limit.maximum.or(Some(10_240));
    Ok(setrlimit(Resource::Nofile, Rlimit { current, ..limit })?)
}

/// How many files this process may have open.
pub fn open_file_limit() -> usize {
    let limit = getrlimit(Resource::Nofile).current;
    limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
}
