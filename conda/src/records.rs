//! Converts between the lock's blocks and rattler's records.

use std::collections::BTreeSet;

use larder_core::settings::is_conda_word;
use larder_core::{Error, Result};
use larder_lockfiles::{CondaEnvironment, CondaPackage, Fact};
use rattler_conda_types::package::BuildString;
use rattler_conda_types::{
    MatchSpec, PackageName, PackageRecord, ParseStrictness, RepoDataRecord, VersionWithSource,
};

pub(crate) fn parse_spec(text: &str) -> Result<MatchSpec> {
    MatchSpec::from_str(text, ParseStrictness::Lenient)
        .map_err(|cause| Error::invalid(format_args!("{text:?} is not a conda spec: {cause}")))
}

/// The record of a file in a channel's directory for one platform.
pub(crate) fn locate(
    mut package_record: PackageRecord,
    channel: &str,
    subdir: &str,
    file: &str,
) -> Result<RepoDataRecord> {
    let (name, version) = (package_record.name.as_normalized(), package_record.version.as_str());
    let words = [file, name, &version, package_record.build.as_str()];
    if !words.into_iter().all(is_conda_word) {
        return Err(Error::invalid(format_args!("{file:?} has an odd name or version")));
    }
    if package_record.sha256.is_none() {
        return Err(Error::invalid(format_args!("{file} has no SHA-256 by which to pin it")));
    }
    package_record.subdir = subdir.to_owned();
    Ok(RepoDataRecord {
        package_record,
        identifier: file.parse().map_err(Error::invalid)?,
        url: format!("conda://{channel}/{subdir}/{file}").parse().map_err(Error::invalid)?,
        channel: Some(channel.to_owned()),
    })
}

pub(crate) fn from_lock(package: &CondaPackage) -> Result<RepoDataRecord> {
    let version: VersionWithSource = package.version.parse().map_err(Error::invalid)?;
    let (name, build) =
        (PackageName::new_unchecked(&package.name), BuildString::new_unchecked(&package.build));
    let mut digest = [0; 32];
    hex::decode_to_slice(package.sha256.as_str(), &mut digest).map_err(Error::invalid)?;
    let record = PackageRecord {
        sha256: Some(digest.into()),
        license: package.license.clone(),
        depends: package.depends.clone(),
        constrains: package.constrains.clone(),
        ..PackageRecord::new(name, version, build)
    };
    let (subdir, file) = package.file.split_once('/').unwrap_or_default();
    locate(record, &package.channel, subdir, file)
}

/// The block of a record, which answers no name yet.
pub(crate) fn to_lock(
    record: &RepoDataRecord,
    environment: CondaEnvironment,
    platform: &str,
) -> Result<CondaPackage> {
    let own = &record.package_record;
    let sorted = |specs: &[String]| Vec::from_iter(BTreeSet::from_iter(specs.iter().cloned()));
    let package = CondaPackage {
        name: own.name.as_normalized().to_owned(),
        environment,
        platform: platform.to_owned(),
        version: own.version.to_string(),
        build: own.build.to_string(),
        channel: record.channel.clone().unwrap_or_default(),
        file: format!("{}/{}", own.subdir, record.identifier.to_file_name()),
        sha256: hex::encode(own.sha256.unwrap_or_default()).parse()?,
        license: own.license.clone().filter(|license| !license.is_empty()),
        requested_as: BTreeSet::new(),
        depends: sorted(&own.depends),
        constrains: sorted(&own.constrains),
    };
    package.check().map(|()| package)
}
