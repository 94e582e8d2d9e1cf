//! The messages that need no answer, and so cost the hook no process.

use std::path::PathBuf;

use larder_core::{PackageName, Result, Sha256};

use super::declarations::Declared;
use super::fields::Fields;
use super::findings::Findings;
use super::package_calls::{CallResult, PackageCall, PackageNotice};
use super::site::Site;

#[derive(Clone, Debug)]
pub(crate) enum Notice {
    ConfigureStarted(Site),
    /// All of the project's code has run, and CMake goes on to generate.
    ConfigureFinished(Site),
    /// The system and the processor that the project is built for.
    Target {
        system: String,
        processor: String,
    },
    /// CMake has resolved a git address against the project's own remote.
    RelativeRepository {
        site: Site,
        written: String,
        resolved: String,
    },
    /// `FetchContent_Declare` was called. Only the first declaration of a name wins.
    Declaration {
        declared: Declared,
        has_won: bool,
        is_overridden: bool,
    },
    /// A dependency comes from a local directory, since `variable` is set.
    Override {
        site: Site,
        name: PackageName,
        path: PathBuf,
        variable: String,
    },
    /// The hook used an answer that it had ready, in place of the request with this digest.
    Answered {
        site: Site,
        key: Sha256,
    },
    /// CMake 4 has come to a `cmake_minimum_required` in `file` that starts below 3.5.
    OldMinimum {
        file: PathBuf,
    },
    /// One of CMake's modules lacks the functions that the hook wraps.
    UnknownModule {
        module: String,
        cmake_version: String,
    },
    Package(PackageNotice),
}

impl Notice {
    /// Parses what `_larder_tell` sends.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut fields = Fields::decode(bytes)?;
        if matches!(fields.kind.as_str(), "populate" | "external") {
            return Ok(Self::Answered { site: Site::take(&mut fields)?, key: Sha256::of(bytes) });
        }
        let notice = Self::take(&mut fields)?;
        fields.finish().map(|()| notice)
    }

    fn take(fields: &mut Fields) -> Result<Self> {
        Ok(match fields.kind.as_str() {
            "start" => Self::ConfigureStarted(Site::take(fields)?),
            "finish" => Self::ConfigureFinished(Site::take(fields)?),
            "target" => {
                Site::take(fields)?;
                Self::Target {
                    system: fields.text("system")?,
                    processor: fields.text("processor")?,
                }
            }
            "relative" => Self::RelativeRepository {
                site: Site::take(fields)?,
                written: fields.text("written")?,
                resolved: fields.text("resolved")?,
            },
            "declare" => Self::Declaration {
                declared: Declared::take_from_fetch_content(fields)?,
                has_won: !fields.flag("lost")?,
                is_overridden: !fields.text("override")?.is_empty(),
            },
            "override" => Self::Override {
                site: Site::take(fields)?,
                name: fields.text("name")?.parse()?,
                path: fields.path("path")?,
                variable: fields.text("variable")?,
            },
            "old-minimum" => {
                Site::take(fields)?;
                Self::OldMinimum { file: fields.path("file")? }
            }
            "seamless" => {
                Site::take(fields)?;
                let (module, cmake_version) = (fields.text("module")?, fields.text("version")?);
                Self::UnknownModule { module, cmake_version }
            }
            "package-start" => Self::Package(PackageNotice::Start(Site::take(fields)?)),
            "package-call" => Self::Package(PackageNotice::Call(PackageCall::take(fields)?)),
            "package-result" => {
                let (state, depth) = (Site::take_state(fields)?, fields.number("depth")?);
                let findings = Findings::take(fields);
                Self::Package(PackageNotice::Result { state, depth, findings })
            }
            "package-module" => {
                let call = PackageCall::take_module(fields)?;
                Self::Package(PackageNotice::Module(call, CallResult::take(fields)))
            }
            "package-finish" => Self::Package(PackageNotice::Finish(Site::take(fields)?)),
            _ => return Err(fields.malformed("is not a notice that larder knows")),
        })
    }
}
