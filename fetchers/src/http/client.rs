//! The client's public face: requests, tunnels, and the policy's answer for other programs.

use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

use larder_core::settings::Extended;
use larder_core::{Access, Result, Settings, Tls};

use super::connections::Connections;
use super::credentials::LoginSource;
use super::exchange::Exchange;
use super::host_access::HostAccess;
use super::{Request, Response, proxy, request};
use crate::guard::{Endpoint, Guard, Role};
use crate::runtime;

/// Cheap to make and to clone; certificates are loaded when the first TLS connection needs them.
#[derive(Clone)]
pub struct Http {
    guard: Arc<Guard>,
    connections: Arc<Connections>,
}

impl Http {
    pub fn new(settings: &Settings, offline: bool) -> Result<Self> {
        let connections = Arc::new(Connections::new(settings)?);
        let channels = Extended::of(settings)?.conda_providers;
        let guard = Guard::new(settings, offline).with_channels(&channels);
        Ok(Self { guard: Arc::new(guard), connections })
    }

    /// A client under the same rules that tries each request only once.
    pub fn without_retries(&self, settings: &Settings) -> Result<Self> {
        let mut connections = Connections::new(settings)?;
        connections.retries = 0;
        Ok(Self { guard: self.guard.clone(), connections: Arc::new(connections) })
    }

    /// Sends a request. Any status is a success here; see [`Response::checked`].
    pub fn send(&self, request: Request) -> Result<Response> {
        self.send_with_login_from(request, LoginSource::Declaration)
    }

    /// Like [`Http::send`], for a `GET` of a file. Where this client fails in a way that CMake's
    /// downloader might not, that one makes the transfer, under the same rules.
    pub fn download(&self, request: Request) -> Result<Response> {
        let (guard, connections) = (self.guard.clone(), self.connections.clone());
        let exchange = Exchange::new(guard, connections, request, LoginSource::Declaration);
        Response::open(exchange.with_fallback())
    }

    /// Like [`Http::send`], and tells the log where the request's own login came from.
    pub(crate) fn send_with_login_from(
        &self,
        request: Request,
        source: LoginSource,
    ) -> Result<Response> {
        Response::open(Exchange::new(self.guard.clone(), self.connections.clone(), request, source))
    }

    /// How long a transfer may go without a byte, unless its declaration says otherwise.
    pub fn stall_timeout(&self) -> Duration {
        self.connections.stall_timeout
    }

    /// How often a request is repeated after a temporary failure.
    pub fn retries(&self) -> u32 {
        self.connections.retries
    }

    /// Whether the policy and the offline mode let another program or library contact `url`.
    pub fn permits(&self, url: &str) -> Result<()> {
        self.guard.check(url, Role::Unknown)
    }

    /// Like [`Http::permits`] for an address that the user gave. `origin = "deny"` does not apply.
    pub fn permits_service(&self, url: &str) -> Result<()> {
        self.guard.check(url, Role::Service)
    }

    /// A raw connection to a host, through the proxy that HTTPS to it would use.
    pub fn tunnel(&self, host: &str, port: u16) -> Result<TcpStream> {
        let bare = host.trim_matches(['[', ']']);
        let host = if bare.contains(':') { format!("[{bare}]") } else { bare.to_owned() };
        let url = request::parse_url(&format!("https://{host}:{port}/"))?;
        self.permits(url.as_str())?;
        let proxy = self.connections.proxies.choose(&url)?;
        tracing::info!("opening a tunnel to {host}:{port}{}", proxy::describe(proxy.as_ref()));
        runtime().block_on(proxy::tunnel(&url, proxy.as_ref(), self.connections.connect_timeout()))
    }

    /// The bare client that would reach `url`, for a library that makes its own requests. It
    /// follows no redirect, so the caller need only check the policy for that host.
    pub fn bare_client(&self, url: &str) -> Result<reqwest::Client> {
        let url = request::parse_url(url)?;
        self.connections.client(&url, &Tls::default(), self.connections.proxies.choose(&url)?)
    }

    pub(crate) fn host_access(&self, url: &str, access: &Access) -> Result<HostAccess> {
        HostAccess::new(&self.connections, url, access)
    }

    /// Whether a request that failed after `elapsed` may have waited in vain for its host.
    pub(crate) fn may_be_silent(&self, url: &str, elapsed: Duration) -> bool {
        let has_timed_out = |host| self.connections.check_not_timed_out(&host).is_err();
        elapsed >= self.connections.connect_timeout()
            || Endpoint::of(url).is_some_and(has_timed_out)
    }

    pub(crate) fn guard(&self) -> &Guard {
        &self.guard
    }

    pub(crate) fn confined_to(&self, prefixes: Vec<String>) -> Self {
        let mut guard = Guard::clone(&self.guard);
        guard.confinement = Some(prefixes);
        Self { guard: Arc::new(guard), connections: self.connections.clone() }
    }
}
