//! Facts about this machine, and the limits of this process on it.

use std::io;
use std::path::PathBuf;
use std::process::Command;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use rustix::rand::{GetRandomFlags, getrandom};

/// The directory of the settings that hold for all users.
pub const SETTINGS_DIRECTORY: &str = "/etc";
/// A directory for temporary files that is there, and has a short path, whatever `TMPDIR` says.
pub const SHORT_TEMPORARY_DIRECTORY: &str = "/tmp";
/// The file that gives host names their addresses without a name server.
pub const HOSTS_FILE: &str = "/etc/hosts";

const CERTIFICATE_BUNDLES: [&str; 4] = [
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
];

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

/// Fills a short buffer with bytes that nobody can guess.
pub fn fill_with_random(buffer: &mut [u8]) -> io::Result<()> {
    getrandom(buffer, GetRandomFlags::empty())?;
    Ok(())
}

/// Lets this process, and its children, open as many files as the system permits.
pub fn raise_open_file_limit() -> io::Result<()> {
    let limit = getrlimit(Resource::Nofile);
    Ok(setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit })?)
}

/// How many files this process may have open.
pub fn open_file_limit() -> usize {
    let limit = getrlimit(Resource::Nofile).current;
    limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
}
