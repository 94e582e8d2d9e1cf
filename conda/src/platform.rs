//! Platforms, and what a solution takes for granted on each.
//!
//! conda describes a machine by virtual packages such as `__glibc`. Ours are fixed, and are not this
//! machine's, so that everyone gets the same solution.

use larder_core::{Error, Result};
use larder_lockfiles::CondaPackage;
use rattler_conda_types::package::BuildString;
use rattler_conda_types::{GenericVirtualPackage, Matches, PackageName, Subdir};

use crate::records::parse_spec;

/// That of RHEL 8, and older than that of every Debian and Ubuntu in support.
pub(crate) const DEFAULT_GLIBC: &str = "2.28";

/// This machine as conda names it, such as `linux-64`.
pub fn host_platform() -> &'static str {
    host().as_str()
}

pub(crate) fn host() -> Subdir {
    Subdir::current().unwrap_or(Subdir::NoArch)
}

pub(crate) fn parse(platform: &str) -> Result<Subdir> {
    let mut known = Subdir::all().filter(|subdir| *subdir != Subdir::NoArch);
    known.find(|subdir| subdir.as_str() == platform).ok_or_else(|| {
        Error::invalid(format_args!("{platform:?} is not a conda platform"))
            .hint("the usual ones are linux-64, linux-aarch64, osx-arm64, osx-64 and win-64")
    })
}

pub(crate) fn virtual_packages(
    platform: Subdir,
    glibc: &str,
) -> Result<Vec<GenericVirtualPackage>> {
    let given = [
        (platform.is_unix(), "__unix", "0"),
        (platform.is_linux(), "__linux", "4.18"),
        (platform.is_linux(), "__glibc", glibc),
        (platform.is_osx(), "__osx", "13.0"),
        (platform.is_windows(), "__win", "10"),
    ];
    let present = given.into_iter().filter(|(is_present, ..)| *is_present);
    present.map(|(_, name, version)| virtual_package(name, version)).collect()
}

fn virtual_package(name: &str, version: &str) -> Result<GenericVirtualPackage> {
    Ok(GenericVirtualPackage {
        name: PackageName::new_unchecked(name),
        version: version.parse().map_err(Error::invalid)?,
        build_string: BuildString::new_unchecked("0"),
    })
}

/// Fails if a package needs a newer glibc than that of the machine, which has this `version`.
pub(crate) fn check_glibc(packages: &[&CondaPackage], version: &str) -> Result<()> {
    let glibc = virtual_package("__glibc", version)?;
    for package in packages {
        for spec in package.depends.iter().filter(|spec| spec.starts_with("__glibc")) {
            if !parse_spec(spec)?.matches(&glibc) {
                let CondaPackage { name, version: own, .. } = package;
                return Err(Error::failed(format_args!(
                    "`{name}` {own} cannot run on this machine"
                ))
                .field("needs", spec.trim_start_matches('_'))
                .field("found", format_args!("glibc {version}"))
                .hint(format_args!(
                    "set glibc = \"{version}\" under [conda] in larder.toml, and run `larder lock`"
                )));
            }
        }
    }
    Ok(())
}
