//! Pull-through: asking a mirror's server to get a source from upstream. Both ends are here.
//!
//! A server that offers it sends the header `Larder-Pull` with `larder-layout`. A client then posts
//! one of these to `pull`, and reads the objects as from any mirror. Version 1:
//!
//! ```text
//! {"version": 1, "pin": {"name": "zlib", "source": {…}}}     resolve this declaration
//! {"version": 1, "fetch": "<a lock with one entry>"}         get this entry's objects
//! ```
//!
//! The reply is a lock with that one entry, or the reason as text: 403 for a source outside the
//! server's prefixes, 404 for one that upstream lacks. No credential of the declaration's is sent.

use std::time::{Duration, SystemTime};

use larder_core::{Access, Error, ErrorKind, Result, Sha256, Source, layout};
use serde::{Deserialize, Serialize};

use super::{Key, Mirror};
use crate::{Declared, Pinned, Resolver};

pub const HEADER: &str = "larder-pull";
pub const PATH: &str = "pull";
pub const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Envelope {
    version: u64,
    #[serde(flatten)]
    wish: Wish,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub(super) enum Wish {
    Pin(Declared),
    Fetch(String),
}

/// `None` unless the mirror pulls through.
pub(super) fn ask(mirror: &Mirror, wish: Wish, limit: u64) -> Option<Result<Pinned>> {
    let request = serde_json::to_vec(&Envelope { version: VERSION, wish }).ok()?;
    Some(mirror.backend.pull(&request, limit)?.and_then(|text| Pinned::parse("its reply", &text)))
}

/// The server's end: gets what `request` asks for through `resolver`, which must be confined to the
/// upstream prefixes, puts it on `mirror`, and gives the text of the reply.
///
/// Learning what an unhashed URL holds may cost a download, so that answer stands for `recheck_after`.
pub fn answer(
    request: &[u8],
    resolver: &Resolver,
    mirror: &Mirror,
    recheck_after: Duration,
) -> Result<String> {
    let malformed =
        |cause| Error::new(ErrorKind::Usage, format_args!("not a pull request: {cause}"));
    let request: serde_json::Value = serde_json::from_slice(request).map_err(malformed)?;
    layout::check_version("the request", request["version"].as_u64().unwrap_or(VERSION), VERSION)?;
    // A client's entry is its own claim, and so is never recorded for others' first locks.
    let (pinned, recorded) = match Envelope::deserialize(request).map_err(malformed)?.wish {
        Wish::Pin(declared) => {
            check_covered(resolver, &declared)?;
            let is_file = matches!(
                declared,
                Declared::Package(_, Source::Archive(_)) | Declared::Download(_)
            );
            let age = if is_file { recheck_after } else { Duration::ZERO };
            let since = SystemTime::now().checked_sub(age).unwrap_or(SystemTime::UNIX_EPOCH);
            let pinned = resolver.fresh_since(since).pin_entry(&declared, &Access::default())?;
            // A hashed archive may have come from the store, and says nothing about its URL.
            (pinned, !(is_file && declared.is_fixed()))
        }
        Wish::Fetch(text) => {
            let pinned = Pinned::parse("the request", &text)?;
            check_covered(resolver, &pinned.declared())?;
            (pinned, false)
        }
    };
    let tally = resolver.push_entry(&pinned, mirror, recorded)?;
    let reply = pinned.render();
    if !recorded && tally.written > 0 {
        mirror.put_text(&Key::Label(Sha256::of(&reply)), &reply, &resolver.context().store)?;
    }
    Ok(reply)
}

/// Refuses a source outside the prefixes, even if no connection would be needed for it.
fn check_covered(resolver: &Resolver, declared: &Declared) -> Result<()> {
    let addresses = declared.addresses().into_iter().filter(|_| declared.is_remote());
    let routes = addresses.map(|url| resolver.context().routes(&url, &Access::default()).map(drop));
    routes.reduce(Result::or).unwrap_or_else(|| {
        Err(Error::new(ErrorKind::Denied, "only remote addresses are pulled through"))
    })
}
