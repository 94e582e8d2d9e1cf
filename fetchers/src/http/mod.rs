//! The HTTP client behind every transport.
//!
//! It follows redirects itself, so that each hop is checked against the policy and carries only
//! its own host's credentials. Bodies arrive as they were sent: nothing is decompressed.

mod credentials;
mod exchange;
mod failure;
mod netrc;
mod proxy;
mod request;
mod response;
mod tls;

use std::collections::{BTreeMap, HashMap};
use std::env;
use std::net::TcpStream;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use larder_core::settings::HostSettings;
use larder_core::{Error, Result, Settings, Tls};
use tokio::sync::Semaphore;
use url::Url;

pub use ::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
pub(crate) use credentials::login_in;
#[cfg(fuzzing)]
pub use netrc::parse as parse_netrc;
pub use request::{Body, Request};
pub use response::Response;

use crate::guard::{Endpoint, Guard, Role};
use crate::runtime;

const CONNECTIONS_PER_HOST: usize = 16;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
/// How long a provider that timed out is left alone. It is not for ever, since a server runs on.
const SILENCE_REMEMBERED: Duration = Duration::from_secs(3600);

/// Cheap to make and to clone; certificates are loaded when the first TLS connection needs them.
#[derive(Clone)]
pub struct Http {
    guard: Arc<Guard>,
    shared: Arc<Shared>,
}

struct Shared {
    hosts: BTreeMap<String, HostSettings>,
    proxies: proxy::Proxies,
    stall_timeout: Duration,
    retries: u32,
    clients: Mutex<HashMap<ClientKey, reqwest::Client>>,
    slots: Mutex<HashMap<Endpoint, Arc<Semaphore>>>,
    /// Providers that timed out, and when, so that each costs a run only one timeout.
    silent: Mutex<HashMap<Endpoint, (Instant, Error)>>,
}

#[derive(PartialEq, Eq, Hash)]
struct ClientKey {
    /// `None` for plain HTTP.
    tls: Option<Tls>,
    proxy: Option<Url>,
}

impl Http {
    pub fn new(settings: &Settings, offline: bool) -> Result<Self> {
        let shared = Shared {
            hosts: settings.hosts.clone(),
            proxies: proxy::Proxies::from_environment(),
            stall_timeout: Duration::from_secs(number("LARDER_TIMEOUT", 60)?.max(1).into()),
            retries: number("LARDER_RETRIES", 4)?,
            clients: Mutex::default(),
            slots: Mutex::default(),
            silent: Mutex::default(),
        };
        Ok(Self { guard: Arc::new(Guard::new(settings, offline)), shared: Arc::new(shared) })
    }

    /// Sends a request. Any status is a success here; see [`Response::checked`].
    pub fn send(&self, request: Request) -> Result<Response> {
        Response::open(exchange::Exchange::new(self.clone(), request))
    }

    /// How long a transfer may go without a byte, unless its declaration says otherwise.
    pub fn stall_timeout(&self) -> Duration {
        self.shared.stall_timeout
    }

    /// How often a failure that may pass is tried again.
    pub fn retries(&self) -> u32 {
        self.shared.retries
    }

    /// Whether the policy and the offline mode let another program or library contact `url`.
    pub fn permits(&self, url: &str) -> Result<()> {
        self.guard.check(url, Role::Unknown)
    }

    /// [`Http::permits`] for an address that the user gave, which is therefore not upstream.
    pub fn permits_service(&self, url: &str) -> Result<()> {
        self.guard.check(url, Role::Service)
    }

    /// A raw connection to a host, through the proxy that HTTPS to it would use.
    pub fn tunnel(&self, host: &str, port: u16) -> Result<TcpStream> {
        let bare = host.trim_matches(['[', ']']);
        let host = if bare.contains(':') { format!("[{bare}]") } else { bare.to_owned() };
        let url = request::parse_url(&format!("https://{host}:{port}/"))?;
        self.permits(url.as_str())?;
        let proxy = self.shared.proxies.choose(&url)?;
        runtime().block_on(proxy::tunnel(&url, proxy.as_ref(), self.connect_timeout()))
    }

    /// The bare client that would reach `url`, for a library that makes its own requests. It
    /// follows no redirect, so the caller need only check the policy for that host.
    pub fn bare_client(&self, url: &str) -> Result<reqwest::Client> {
        let url = request::parse_url(url)?;
        self.client(&url, &Tls::default(), self.shared.proxies.choose(&url)?)
    }

    pub(crate) fn guard(&self) -> &Guard {
        &self.guard
    }

    pub(crate) fn confined_to(&self, prefixes: Vec<String>) -> Self {
        let mut guard = Guard::clone(&self.guard);
        guard.confinement = Some(prefixes);
        Self { guard: Arc::new(guard), shared: self.shared.clone() }
    }

    fn connect_timeout(&self) -> Duration {
        CONNECT_TIMEOUT.min(self.shared.stall_timeout)
    }

    fn client(&self, url: &Url, tls: &Tls, proxy: Option<Url>) -> Result<reqwest::Client> {
        let is_secure = proxy.iter().chain([url]).any(|url| url.scheme() == "https");
        let key = ClientKey { tls: is_secure.then(|| tls.clone()), proxy };
        let mut clients = self.shared.clients.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(client) = clients.get(&key) {
            return Ok(client.clone());
        }
        let builder = reqwest::Client::builder()
            .tls_backend_preconfigured(tls::configuration(key.tls.as_ref())?)
            .user_agent(concat!("larder/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(self.connect_timeout())
            .http1_only()
            .http1_title_case_headers()
            .no_proxy();
        let client = match &key.proxy {
            Some(proxy) => {
                reqwest::Proxy::all(proxy.clone()).and_then(|to| builder.proxy(to).build())
            }
            None => builder.build(),
        }
        .map_err(|cause| {
            Error::failed(format_args!("cannot set up HTTP: {}", cause.without_url()))
        })?;
        clients.insert(key, client.clone());
        Ok(client)
    }

    fn note_silence(&self, endpoint: &Endpoint, error: &Error) {
        if self.guard.is_provider(endpoint) {
            let mut silent = self.shared.silent.lock().unwrap_or_else(PoisonError::into_inner);
            silent.insert(endpoint.clone(), (Instant::now(), error.clone()));
        }
    }

    fn known_silence(&self, endpoint: &Endpoint) -> Result<()> {
        match self.shared.silent.lock().unwrap_or_else(PoisonError::into_inner).get(endpoint) {
            Some((since, error)) if since.elapsed() < SILENCE_REMEMBERED => Err(error.clone()),
            _ => Ok(()),
        }
    }

    fn slots(&self, endpoint: &Endpoint) -> Arc<Semaphore> {
        let mut slots = self.shared.slots.lock().unwrap_or_else(PoisonError::into_inner);
        let fresh = || Arc::new(Semaphore::new(CONNECTIONS_PER_HOST));
        slots.entry(endpoint.clone()).or_insert_with(fresh).clone()
    }
}

fn number(variable: &str, default: u32) -> Result<u32> {
    match env::var(variable) {
        Ok(text) if !text.is_empty() => text.trim().parse().map_err(|_| {
            Error::invalid(format_args!("{variable} is {text:?}, which is not a whole number"))
        }),
        _ => Ok(default),
    }
}
