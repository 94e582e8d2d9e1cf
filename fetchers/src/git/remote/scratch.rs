//! The empty repository in which the `git` program runs.
//!
//! Its `config` holds the URL, the ids and any credential, so that none is ever an argument. Git
//! finds no other repository, whose settings might be a stranger's. It may use one protocol and
//! follows no redirect, so it contacts only the host that the policy was checked for.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use gix::ObjectId;
use larder_core::settings::variable;
use larder_core::{Error, IoContext, Login, Result, Secret, files};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tempfile::TempDir;
use url::Url;

use super::process;
use super::target::Target;
use super::trace::LastReply;
use crate::Context;
use crate::git::config::Config;
use crate::git::directory::{GitDirectory, Head};

/// It is not `origin`, for which a user's settings may add refs to fetch.
pub const REMOTE: &str = "larder";

/// A credential of larder's own settings. Git's helpers neither see it nor stand in for it.
#[derive(Clone)]
pub enum Offer {
    /// The value of an `Authorization` header.
    Header(Secret),
    /// For whichever scheme the server asks for.
    Login(Login),
}

pub struct Scratch {
    directory: TempDir,
    /// Variables to set, or with `None` to remove.
    environment: Vec<(&'static str, Option<OsString>)>,
}

impl Scratch {
    /// A repository that fetches `wants` from the target.
    pub fn new(
        cx: &Context,
        target: &Target,
        wants: &[ObjectId],
        offer: Option<&Offer>,
    ) -> Result<Self> {
        let mut scratch =
            Self { directory: cx.store.scratch_directory()?, environment: Vec::new() };
        scratch.set("GIT_DIR", scratch.path(""));
        scratch.set("GIT_ALLOW_PROTOCOL", &target.protocol);
        if target.user.has_conditions {
            // Git would test the conditions against this repository, and not the build directory.
            let file = scratch.write_private("user-config", &target.user.files.render())?;
            scratch.set("GIT_CONFIG_GLOBAL", file);
            if target.user.has_system_file {
                scratch.set("GIT_CONFIG_NOSYSTEM", "1");
            }
        }

        let hash = wants.first().map_or(gix::hash::Kind::Sha1, ObjectId::kind);
        let mut directory = GitDirectory::create(scratch.path(""), hash, true)?;
        let (config, url) = (&mut directory.config, target.url.expose());
        config.0.extend(Config::declared(&target.access).0.into_iter().filter(|setting| {
            matches!(&*setting.section, "http" | "credential" | "ssh" | "protocol" | "transfer")
                || matches!(&*setting.name, "sshcommand" | "gitproxy")
        }));
        if target.is_http() {
            scratch.add_http(cx, target, offer, config)?;
        }
        config.set("remote", Some(REMOTE), "url", url);
        // The user's `insteadOf` has been applied and checked already. Git uses the longest match,
        // so mapping the URL to itself keeps git from applying another rule.
        config.set("url", Some(url), "insteadOf", url);
        for (number, id) in wants.iter().enumerate() {
            config.set("remote", Some(REMOTE), "fetch", &format!("{id}:refs/wanted/{number}"));
        }
        for (section, name, value) in [
            ("core", "hooksPath", larder_os::files::NULL_DEVICE),
            ("fetch", "unpackLimit", "1"),
            ("fetch", "uriProtocols", ""),
            ("gc", "auto", "0"),
            ("http", "followRedirects", "false"),
            ("maintenance", "auto", "false"),
        ] {
            config.set(section, None, name, value);
        }
        scratch.write_private("config", "")?;
        directory.finish(Head::Branch("refs/heads/none".into()))?;
        Ok(scratch)
    }

    /// Adds what larder's client would use. Each setting is for the whole URL and comes last, so
    /// that none of the user's or the declaration's overrides it.
    fn add_http(
        &mut self,
        cx: &Context,
        target: &Target,
        offer: Option<&Offer>,
        config: &mut Config,
    ) -> Result<()> {
        config.0.extend(target.user.environment.0.iter().cloned());
        self.environment.extend([("GIT_CONFIG_COUNT", None), ("GIT_CONFIG_PARAMETERS", None)]);
        let trace = self.write_private("trace", "")?;
        self.set("GIT_TRACE_CURL", trace);
        self.set("GIT_TRACE_CURL_NO_DATA", "1");
        self.environment.push(("GIT_CURL_VERBOSE", None));

        let (url, access) = (target.url.expose(), target.http_access());
        let host = cx.http.host_access(url, &access)?;
        if let Some(proxy) = target.http_settings().proxy() {
            config.set("remote", Some(REMOTE), "proxy", proxy.expose());
        }
        let mut set = |name, value: &str| config.set("http", Some(url), name, value);
        set("followRedirects", "false");
        set("extraHeader", "");
        for line in access.headers.iter().chain(&host.headers) {
            set("extraHeader", line.expose());
        }

        // git-lfs looks these up for the server's root alone, and any general `false` wins there.
        let root = Url::parse(url).map(|url| format!("{}/", url.origin().ascii_serialization()));
        if !host.tls.skip_verification {
            config.set("http", None, "sslVerify", "true");
        }
        let mut set = |name, value: &str| {
            for scope in root.iter().map(String::as_str).chain([url]) {
                config.set("http", Some(scope), name, value);
            }
        };
        set("sslVerify", &(!host.tls.skip_verification).to_string());
        self.environment.push(("GIT_SSL_NO_VERIFY", None));
        if let Some(version) = &host.tls.minimum_version {
            set("sslVersion", &format!("tlsv{version}"));
            self.environment.push(("GIT_SSL_VERSION", None));
        }
        let (certificate, key) = host.identity.unzip();
        for (name, variable, path) in [
            ("sslCAInfo", "GIT_SSL_CAINFO", host.tls.ca_file.or(variable("SSL_CERT_FILE"))),
            // Git would also trust the system's directory of certificates. This one is empty.
            ("sslCAPath", "GIT_SSL_CAPATH", host.has_own_authorities.then(|| self.path("refs"))),
            ("sslCert", "GIT_SSL_CERT", certificate),
            ("sslKey", "GIT_SSL_KEY", key),
        ] {
            if let Some(path) = path {
                set(name, &path.to_string_lossy());
                self.environment.push((variable, None));
            }
        }

        if let Some(Offer::Header(value)) = offer {
            let line = format!("Authorization: {}", value.expose());
            config.set("http", Some(url), "extraHeader", &line);
        }
        if offer.is_some() {
            config.set("credential", None, "helper", "");
        }
        if let Some(Offer::Login(login)) = offer {
            let file = self.write_private("login", &stored_login(url, login)?)?;
            let file = gix::quote::single(files::spell(&file).as_str().into());
            config.set("credential", None, "helper", &format!("store --file={file}"));
            config.set("credential", Some(url), "useHttpPath", "false");
        }
        Ok(())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn git(&self) -> Command {
        let mut git = process::git();
        for (name, value) in &self.environment {
            match value {
                Some(value) => git.env(name, value),
                None => git.env_remove(name),
            };
        }
        git
    }

    pub(super) fn last_reply(&self) -> Result<LastReply> {
        let trace = fs::read(self.path("trace")).at("read", &self.path("trace"))?;
        Ok(LastReply::parse(&String::from_utf8_lossy(&trace)))
    }

    /// The size of what git and git-lfs have received.
    pub fn received(&self) -> u64 {
        size_below(&self.path("objects")) + size_below(&self.path("lfs"))
    }

    fn set(&mut self, name: &'static str, value: impl Into<OsString>) {
        self.environment.push((name, Some(value.into())));
    }

    /// Writes a file that may hold credentials, for its owner alone.
    fn write_private(&self, name: &str, contents: &str) -> Result<PathBuf> {
        let path = self.path(name);
        files::update_private(&path, contents).map(|()| path)
    }
}

/// A file that git removes meanwhile counts as empty.
fn size_below(directory: &Path) -> u64 {
    let size = |path: &PathBuf| match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => size_below(path),
        metadata => metadata.map_or(0, |metadata| metadata.len()),
    };
    files::children(directory).unwrap_or_default().iter().map(size).sum()
}

/// A line of the file that `git credential-store` reads.
fn stored_login(url: &str, login: &Login) -> Result<String> {
    let (scheme, rest) = url.split_once("://").ok_or_else(|| Error::invalid("it is not a URL"))?;
    let server = rest.split(['/', '?']).next().and_then(|start| start.rsplit('@').next());
    let [user, password] = [&login.username, &login.password]
        .map(|part| utf8_percent_encode(part.expose(), NON_ALPHANUMERIC));
    Ok(format!("{scheme}://{user}:{password}@{}\n", server.unwrap_or_default()))
}
