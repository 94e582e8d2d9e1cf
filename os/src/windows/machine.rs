//! Facts about this machine, and the limits of this process on it.

use std::path::PathBuf;
use std::{env, io};

pub use crate::portable::random::fill_with_random;

pub const HOSTS_FILE: &str = r"C:\Windows\System32\drivers\etc\hosts";
pub const USES_ELF: bool = false;
pub const HAS_CERTIFICATE_STORE: bool = true;

pub fn settings_directory() -> PathBuf {
    directory_in("ProgramData").unwrap_or_else(|| r"C:\ProgramData".into())
}

pub fn user_settings_directory() -> Option<PathBuf> {
    directory_in("APPDATA").or_else(|| Some(env::home_dir()?.join(r"AppData\Roaming")))
}

pub fn user_cache_directory() -> Option<PathBuf> {
    directory_in("LOCALAPPDATA").or_else(|| Some(env::home_dir()?.join(r"AppData\Local")))
}

pub fn short_temporary_directory() -> PathBuf {
    user_cache_directory().unwrap_or_else(|| r"C:\Windows".into()).join("Temp")
}

pub fn system_name() -> String {
    "Windows".into()
}

/// CMake reads the same variables.
pub fn processor_name() -> String {
    let name = env::var("PROCESSOR_ARCHITEW6432").or_else(|_| env::var("PROCESSOR_ARCHITECTURE"));
    name.unwrap_or_else(|_| "AMD64".into())
}

pub fn glibc_version() -> Option<String> {
    None
}

pub fn certificate_bundle() -> Option<PathBuf> {
    None
}

pub fn raise_open_file_limit() -> io::Result<()> {
    Ok(())
}

/// Windows has no limit that a process could reach.
pub fn open_file_limit() -> usize {
    usize::MAX
}

fn directory_in(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute())
}
