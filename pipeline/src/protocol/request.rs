//! The messages that wait for an answer.

use larder_core::{Result, Sha256};
use serde::{Deserialize, Serialize};

use super::declarations::{Content, External, OptionWords, Step};
use super::fields::Fields;
use super::package_calls::Provide;
use super::site::Site;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    Populate(Content),
    External(External),
    Step(Step),
    /// The lists by which the hook chooses the way of each `find_package` call.
    PackageLists,
    ProvidePackage(Provide),
    /// Whether the `find_package` call that has just ended at this depth may keep what it found.
    PackageVerdict {
        site: Site,
        depth: u32,
    },
    /// The CMake or the build step that a background host serves is about to end.
    Detach,
}

impl Request {
    /// Parses what `_larder_ask` sends.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut fields = Fields::decode(bytes)?;
        let request = match fields.kind.as_str() {
            "populate" => Self::Populate(Content::take(&mut fields, Sha256::of(bytes))?),
            "external" => Self::External(External::take(&mut fields, Sha256::of(bytes))?),
            "package-prelude" => Site::take(&mut fields).map(|_| Self::PackageLists)?,
            "package-provide" => Self::ProvidePackage(Provide::take(&mut fields)?),
            "package-verdict" => Self::PackageVerdict {
                site: Site::take(&mut fields)?,
                depth: fields.number("depth")?,
            },
            _ => return Err(fields.malformed("is not a request that larder knows")),
        };
        fields.finish().map(|()| request)
    }

    /// Whether the answer may take one of the project's commands, which must run in a process that
    /// CMake has started.
    pub fn may_run_commands(&self) -> bool {
        match self {
            Self::Populate(content) => match &content.declared.options {
                OptionWords::Arguments(words) => {
                    words.iter().any(|word| word.ends_with("_COMMAND") || word == "CVS_REPOSITORY")
                }
                OptionWords::Grouped(_) => true,
            },
            Self::PackageLists | Self::ProvidePackage(_) | Self::PackageVerdict { .. } => false,
            _ => true,
        }
    }
}

#[test]
fn a_request_has_exactly_the_keys_of_its_kind() {
    let parse =
        |words: &str| Request::parse(format!(";{words};state;s;directory;d;stack;f").as_bytes());
    let whole = "populate;name;Fmt;options;\tURL\tx;defaults;;base;/b";
    let Ok(Request::Populate(content)) = parse(whole) else { panic!("{:?}", parse(whole)) };
    assert_eq!((content.declared.name.as_str(), &*content.declared.spelling), ("fmt", "Fmt"));

    for (old, new, problem) in [
        (";base;/b", "", "lacks `base`"),
        (";base;/b", ";base;/b;driect;ON", "has the unknown key `driect`"),
        (";base;/b", ";base", "ends without a value"),
        ("defaults;", "defaults;\tNETRC", "has a name without a value in `defaults`"),
        ("populate", "popular", "is not a request that larder knows"),
    ] {
        let error = parse(&whole.replace(old, new)).unwrap_err();
        assert!(error.message().ends_with(problem), "{error}");
    }
}
