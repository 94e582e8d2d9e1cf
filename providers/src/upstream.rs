//! The origin, and each `rewrite` rule: providers that speak the source's own protocol.

use std::fmt;

use larder_core::{Access, Address, Error, ErrorKind, History, Pin, Result, Secret, Source, files};
use larder_fetchers::http::Method;
use larder_fetchers::{Context, Request, archive, download, git, vcs};

use crate::{Declared, Pinned, Provider};

pub(crate) enum Upstream {
    Origin,
    /// `rule` is its index among the rewrite rules.
    Rewrite {
        rule: usize,
        from: String,
        to: Secret,
    },
}

impl Upstream {
    /// A context that uses only this provider's routes; `None` if it matches none of the addresses.
    fn context(&self, cx: &Context, declared: &Declared) -> Option<Context> {
        let addresses = declared.addresses();
        let Self::Rewrite { rule, .. } = self else { return Some(cx.through(None, addresses)) };
        let cx = cx.through(Some(*rule), addresses.clone());
        let covers = |url: &Address| match cx.routes(url, &Access::default()) {
            Ok(routes) => !routes.is_empty(),
            Err(error) => error.kind() != ErrorKind::Missing,
        };
        addresses.iter().any(covers).then_some(cx)
    }
}

fn needs_download_command() -> Error {
    Error::new(ErrorKind::Missing, "only the project's own download command can produce it")
        .hint("run `larder build` with the network, or put it on a mirror with `larder push`")
}

impl Provider for Upstream {
    fn fetch(&self, cx: &Context, pinned: &Pinned, access: &Access) -> Result<bool> {
        let Some(cx) = &self.context(cx, &pinned.declared()) else { return Ok(false) };
        match pinned {
            Pinned::Package(name, Pin::Git(pin)) => git::fetch(cx, name, pin, access),
            Pinned::Package(name, Pin::Archive(pin)) => archive::fetch(cx, name, pin, access),
            Pinned::Package(name, Pin::Vcs(pin)) => vcs::fetch(cx, name, pin, access),
            Pinned::Package(_, Pin::Command(_)) => Err(needs_download_command()),
            Pinned::Download(pin) => download::fetch(cx, pin, access),
            Pinned::Clone(pin) => git::fetch_clone(cx, pin, access),
        }
        .map(|()| true)
    }

    fn pin(&self, cx: &Context, declared: &Declared, access: &Access) -> Result<Option<Pinned>> {
        let Some(cx) = &self.context(cx, declared) else { return Ok(None) };
        Ok(Some(match declared {
            Declared::Package(name, source) => {
                let pin = match source {
                    Source::Git(source) => Pin::Git(git::pin(cx, name, source, access)?),
                    Source::Archive(source) => {
                        Pin::Archive(archive::pin(cx, name, source, access)?)
                    }
                    Source::Vcs(source) => Pin::Vcs(vcs::pin(cx, name, source, access)?),
                    Source::Command(_) => return Err(needs_download_command()),
                };
                Pinned::Package(name.clone(), pin)
            }
            Declared::Download(url) => Pinned::Download(download::pin(cx, url, access)?),
            Declared::Clone(url) => Pinned::Clone(git::pin_clone(cx, url, access)?),
        }))
    }

    fn list_refs(&self, cx: &Context, url: &Address) -> Result<Option<History>> {
        let cx = self.context(cx, &Declared::Clone(url.clone()));
        cx.map(|cx| git::list_refs(&cx, url, &Access::default())).transpose()
    }

    fn place(&self, declared: &Declared) -> String {
        let addresses = declared.addresses();
        let place = addresses.iter().map(Address::as_str).find_map(|url| match self {
            Self::Origin => Some(url.to_owned()),
            Self::Rewrite { from, to, .. } => {
                Some(Address::redact(&format!("{}{}", to.expose(), url.strip_prefix(from)?)))
            }
        });
        place.unwrap_or_else(|| self.to_string())
    }

    fn probe(&self, cx: &Context) -> Option<Result<String>> {
        match self {
            Self::Origin => None,
            Self::Rewrite { to, .. } => Some(probe_prefix(cx, to.expose())),
        }
    }
}

/// Checks that a server answers at an address prefix. Any status will do, since it is no page.
pub(crate) fn probe_prefix(cx: &Context, prefix: &str) -> Result<String> {
    if prefix.starts_with("http") {
        let status = cx.http.send(Request::new(Method::HEAD, prefix))?.status;
        return Ok(format!("answers with {status}"));
    }
    if files::is_rooted(prefix)
        && !std::path::Path::new(&prefix[..=prefix.rfind('/').unwrap_or(0)]).is_dir()
    {
        return Err(Error::new(ErrorKind::Missing, "there is no such directory"));
    }
    Ok("is set, and was not contacted".to_owned())
}

impl fmt::Display for Upstream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Origin => f.write_str("the origin"),
            Self::Rewrite { from, to, .. } => {
                write!(f, "rewrite {} to {}", Address::redact(from), Address::redact(to.expose()))
            }
        }
    }
}
