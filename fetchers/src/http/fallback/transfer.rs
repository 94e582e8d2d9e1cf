//! Runs `file(DOWNLOAD)` for one URL, and turns its result into a response.

use std::env;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use http::HeaderMap;
use http::header::LOCATION;
use larder_core::{Error, ErrorKind, IoContext, Result, Tls, files, settings, text};
use tokio::process::Command;
use tokio_util::io::ReaderStream;
use url::Url;

use super::gate::Gate;
use super::log::{self, Head};
use crate::cmake_program;
use crate::http::failure::{Failure, Remedy};

const SCRIPT: &str = include_str!("download.cmake");
const PREFIX: &str = "LARDER_DOWNLOAD_";
const STATUS_LIMIT: u64 = 1 << 16;

/// curl's codes for success, and for a reply with an error status.
const ANSWERED: [&str; 2] = ["0", "22"];
/// curl's codes for a connection that broke.
const BROKEN: [&str; 4] = ["18", "52", "55", "56"];

pub(in crate::http) struct Transfer<'a> {
    pub url: &'a Url,
    /// The URL as it is to be sent.
    pub spelling: &'a str,
    pub headers: &'a HeaderMap,
    pub tls: &'a Tls,
    pub proxy: Option<&'a Url>,
    pub stall: Duration,
    pub time_left: Option<Duration>,
    pub size_limit: u64,
}

impl Transfer<'_> {
    /// The response, and its URL after any redirects within the server.
    pub async fn run(&self) -> Result<(reqwest::Response, Url), Failure> {
        let program = cmake_program().ok_or_else(|| Error::failed("there is no `cmake` to run"))?;
        // The log repeats the request with its credentials.
        let directory = larder_os::files::Access::PrivateDirectory.builder().tempdir();
        let directory = directory.doing("make a temporary directory")?;
        let directory = directory.path();
        files::update(&directory.join("download.cmake"), SCRIPT)?;
        let gate = Gate::open(self.url, self.proxy, self.stall, self.size_limit).await?;
        let mut cmake = self.command(&program, &gate);
        // CMake's messages are dropped, since they may quote the URL or a header.
        cmake.current_dir(directory).stdout(Stdio::null()).stderr(Stdio::null());
        let ended = cmake.status().await.at("run", &program)?;

        let Some(status) = text::read(&directory.join("status"), STATUS_LIMIT)? else {
            return Err(Error::failed(format_args!("CMake ended with {ended}")).into());
        };
        let (code, reason) = status.split_once(';').unwrap_or_default();
        let log = tokio::fs::read(directory.join("log")).await.doing("read CMake's log")?;
        let mut heads = log::heads(&String::from_utf8_lossy(&log));
        let last = heads.pop().filter(|last| ANSWERED.contains(&code) || is_redirect(last));
        let Some(last) = last else {
            let error = Error::new(ErrorKind::Network, reason.trim_matches('"'));
            return Err(match gate.failure() {
                Some(error) => error.into(),
                None if BROKEN.contains(&code) => Failure { error, remedy: Remedy::Retry },
                None => error.into(),
            });
        };
        Ok((response(last, &directory.join("body")).await?, self.url_after(&heads)))
    }

    fn command(&self, program: &Path, gate: &Gate) -> Command {
        let mut cmake = Command::new(program);
        cmake.args(["-P", "download.cmake"]).stdin(Stdio::null()).kill_on_drop(true);
        for name in env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
            if name.starts_with(PREFIX) || name.to_ascii_lowercase().ends_with("_proxy") {
                cmake.env_remove(name);
            }
        }
        cmake.env("all_proxy", &gate.address);
        let option = |name: &str| format!("{PREFIX}{name}");
        cmake.env(option("URL"), self.spelling);
        for (index, (name, value)) in self.headers.iter().enumerate() {
            let line = format!("{name}: {}", String::from_utf8_lossy(value.as_bytes()));
            cmake.env(option(&format!("HEADER_{index}")), line);
        }
        // Before 3.31, CMake checks no certificate unless it is told to.
        cmake.env(option("TLS_VERIFY"), if self.tls.skip_verification { "OFF" } else { "ON" });
        let authorities = self.tls.ca_file.clone().or_else(|| settings::variable("SSL_CERT_FILE"));
        if let Some(file) = authorities.and_then(|file| std::path::absolute(file).ok()) {
            cmake.env(option("TLS_CAINFO"), file);
        }
        if let Some(version) = &self.tls.minimum_version {
            cmake.env(option("TLS_VERSION"), version);
        }
        if let Some(left) = self.time_left {
            cmake.env(option("TIMEOUT"), left.as_secs().max(1).to_string());
        }
        cmake
    }

    fn url_after(&self, heads: &[Head]) -> Url {
        let redirects = heads.iter().filter(|head| is_redirect(head));
        let locations = redirects.filter_map(|head| head.headers.get(LOCATION)?.to_str().ok());
        let url = locations.fold(self.url.clone(), |url, next| url.join(next).unwrap_or(url));
        // The gate lets CMake reach no other server, whatever the log says.
        if url.origin() == self.url.origin() { url } else { self.url.clone() }
    }
}

fn is_redirect(head: &Head) -> bool {
    head.status.is_redirection() && head.headers.contains_key(LOCATION)
}

async fn response(head: Head, file: &Path) -> Result<reqwest::Response> {
    let body = if head.status.is_success() {
        // The open file outlives its directory.
        let file = tokio::fs::File::open(file).await.at("open", file)?;
        reqwest::Body::wrap_stream(ReaderStream::with_capacity(file, 1 << 17))
    } else {
        reqwest::Body::from("")
    };
    let mut response = http::Response::new(body);
    *response.status_mut() = head.status;
    *response.headers_mut() = head.headers;
    Ok(response.into())
}
