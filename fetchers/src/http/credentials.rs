//! Chooses the headers for one hop of a request, so that a credential reaches only its own host.

use std::collections::BTreeMap;
use std::env;
use std::net::IpAddr;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::{AUTHORIZATION, COOKIE, HOST};
use http::{HeaderMap, HeaderName, HeaderValue};
use larder_core::settings::HostSettings;
use larder_core::{Error, Login, Netrc, Result, Secret};
use percent_encoding::percent_decode_str;
use url::Url;

use super::{Request, netrc};

/// Whether `hop` is the server of `first`, or the same host after an upgrade to HTTPS.
pub(super) fn is_same_server(first: &Url, hop: &Url) -> bool {
    let is_upgrade = hop.scheme() == "https" && first.port().is_none() && hop.port().is_none();
    first.origin() == hop.origin() || is_upgrade && first.host() == hop.host()
}

/// The headers for `hop`, on the way from `first`, the request's own URL.
pub(super) fn headers(
    request: &Request,
    first: &Url,
    hop: &Url,
    hosts: &BTreeMap<String, HostSettings>,
) -> Result<HeaderMap> {
    let mut headers = request.headers.clone();
    let is_own = is_same_server(first, hop);
    if is_own {
        for line in &request.access.headers {
            let (name, value) = parse_header(line)?;
            headers.append(name, value);
        }
    } else {
        for name in [AUTHORIZATION, COOKIE, HOST] {
            headers.remove(name);
        }
    }
    let is_downgrade = first.scheme() == "https" && hop.scheme() == "http";
    if headers.contains_key(AUTHORIZATION) || request.verbatim || is_downgrade {
        return Ok(headers);
    }

    let access = &request.access;
    let in_url = login_in(hop).or_else(|| login_in(first).filter(|_| is_own));
    let declared = access.login.clone().filter(|_| is_own);
    let declared = declared.or(in_url.filter(|_| access.netrc != Netrc::Required));
    let login = match declared {
        Some(login) if !login.password.expose().is_empty() => Some(login),
        _ if access.netrc == Netrc::Ignored => declared,
        _ => {
            let user = declared.as_ref().map(|login| login.username.expose());
            let host = hop.host_str().unwrap_or_default();
            netrc::find(access.netrc_file.as_deref(), host, user, is_own)?.or(declared)
        }
    };
    let authorization = match login {
        Some(login) => Some(basic(&login.username, &login.password)),
        None => settings_for(hosts, hop, request.to_service && is_own).and_then(from_settings),
    };
    if let Some(text) = authorization {
        let value = secret_value(&text).ok_or_else(|| {
            let host = hop.host_str().unwrap_or_default();
            Error::invalid(format_args!("the token for {host} holds a control character"))
        })?;
        headers.insert(AUTHORIZATION, value);
    }
    Ok(headers)
}

fn parse_header(line: &Secret) -> Result<(HeaderName, HeaderValue)> {
    let parsed = line.expose().split_once(':').and_then(|(name, value)| {
        Some((name.trim().parse().ok()?, secret_value(value.trim_matches([' ', '\t']))?))
    });
    parsed.ok_or_else(|| Error::invalid("an HTTP header is not one line of the form `Name: value`"))
}

fn secret_value(text: &str) -> Option<HeaderValue> {
    let mut value = HeaderValue::from_bytes(text.as_bytes()).ok()?;
    value.set_sensitive(true);
    Some(value)
}

pub(crate) fn login_in(url: &Url) -> Option<Login> {
    let decode = |text| Secret::new(percent_decode_str(text).decode_utf8_lossy());
    (!url.username().is_empty() || url.password().is_some()).then(|| Login {
        username: decode(url.username()),
        password: decode(url.password().unwrap_or_default()),
    })
}

pub(super) fn basic(username: &Secret, password: &Secret) -> String {
    let pair = format!("{}:{}", username.expose(), password.expose());
    format!("Basic {}", BASE64_STANDARD.encode(pair))
}

/// The key under `[host]` that is sure to apply to a URL.
pub(super) fn settings_key(url: &Url) -> String {
    let host = url.host_str().unwrap_or_default();
    match url.port_or_known_default() {
        Some(port) if port != 443 => format!("{host}:{port}"),
        _ => host.to_owned(),
    }
}

/// The entry for the URL's `host:port`, or else for its host. A stranger's lock could name any host
/// with `http://`, so a credential crosses a network in the clear only where the user wrote the
/// port, or the whole address.
fn settings_for<'a>(
    hosts: &'a BTreeMap<String, HostSettings>,
    url: &Url,
    is_users_address: bool,
) -> Option<&'a HostSettings> {
    let (host, port) = (url.host_str()?, url.port_or_known_default()?);
    let is_loopback = host == "localhost"
        || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    let is_safe = url.scheme() == "https" || is_loopback || is_users_address;
    let named = |name: &str| hosts.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
    let with_port = named(&format!("{host}:{port}")).filter(|_| is_safe || port != 443);
    with_port.or_else(|| named(host).filter(|_| is_safe)).map(|(_, settings)| settings)
}

/// A token with a user name is that user's password, which is how forges take it for git.
fn from_settings(host: &HostSettings) -> Option<String> {
    let from_variable = host.token_env.as_ref().and_then(|name| env::var(name).ok());
    let token = from_variable.filter(|token| !token.is_empty());
    let token = token.map(|token| Secret::new(token.trim())).or_else(|| host.token.clone());
    match (&host.username, token) {
        (Some(user), token) => {
            Some(basic(user, &token.or_else(|| host.password.clone()).unwrap_or_default()))
        }
        (None, token) => token.map(|token| format!("Bearer {}", token.expose())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_goes_in_the_clear_only_where_the_user_said_so() {
        for (key, url, expected) in [
            ("example.com", "https://example.com:8443/", true),
            ("example.com", "http://example.com/", false),
            ("example.com:443", "http://example.com:443/", false),
            ("example.com:80", "http://example.com/", true),
            ("127.0.0.1", "http://127.0.0.1:8080/", true),
        ] {
            let hosts = [(key.to_owned(), HostSettings::default())].into();
            let found = settings_for(&hosts, &url.parse().unwrap(), false);
            assert_eq!(found.is_some(), expected, "{key} {url}");
        }
    }
}
