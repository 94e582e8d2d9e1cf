//! What all requests of a run share: the settings, the reqwest clients and the state of each host.

use std::collections::{BTreeMap, HashMap};
use std::env;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use larder_core::settings::{Extended, HostOptions, HostSettings};
use larder_core::{Error, Result, Settings, Tls};
use tokio::sync::Semaphore;
use url::Url;

use super::host;
use super::proxy::Proxies;
use super::tls::{self, Security};
use crate::guard::Endpoint;

pub(super) const USER_AGENT: &str = concat!("larder/", env!("CARGO_PKG_VERSION"));
const CONNECTIONS_PER_HOST: usize = 16;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
/// How long a provider that timed out is skipped. `larder serve` must try it again some time.
const TIMEOUT_REMEMBERED: Duration = Duration::from_secs(3600);
/// How long a host that could not be reached with all retries gets only one try.
const UNREACHABLE_REMEMBERED: Duration = Duration::from_secs(60);

pub(super) struct Connections {
    pub hosts: BTreeMap<String, HostSettings>,
    pub options: BTreeMap<String, HostOptions>,
    /// The most bytes of one download.
    pub size_limit: u64,
    pub proxies: Proxies,
    pub stall_timeout: Duration,
    pub retries: u32,
    clients: Mutex<HashMap<ClientKey, reqwest::Client>>,
    slots: Mutex<HashMap<Endpoint, Arc<Semaphore>>>,
    /// Providers that timed out, and when, so that a run waits for each of them only once.
    timed_out: Mutex<HashMap<Endpoint, (Instant, Error)>>,
    unreachable: Mutex<HashMap<Endpoint, Instant>>,
}

#[derive(PartialEq, Eq, Hash)]
struct ClientKey {
    /// `None` for plain HTTP.
    security: Option<Security>,
    proxy: Option<Url>,
}

impl Connections {
    pub fn new(settings: &Settings) -> Result<Self> {
        Ok(Self {
            hosts: settings.hosts.clone(),
            options: Extended::of(settings)?.hosts,
            size_limit: settings.limits.unpacked_size,
            proxies: Proxies::from_environment(),
            stall_timeout: Duration::from_secs(
                number_from_environment("LARDER_TIMEOUT", 60)?.max(1).into(),
            ),
            retries: number_from_environment("LARDER_RETRIES", 4)?,
            clients: Mutex::default(),
            slots: Mutex::default(),
            timed_out: Mutex::default(),
            unreachable: Mutex::default(),
        })
    }

    pub fn connect_timeout(&self) -> Duration {
        CONNECT_TIMEOUT.min(self.stall_timeout)
    }

    pub fn client(&self, url: &Url, tls: &Tls, proxy: Option<Url>) -> Result<reqwest::Client> {
        let is_secure = proxy.iter().chain([url]).any(|url| url.scheme() == "https");
        let security = is_secure.then(|| host::security(&self.options, url, tls));
        let key = ClientKey { security, proxy };
        let mut clients = self.clients.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(client) = clients.get(&key) {
            return Ok(client.clone());
        }
        let builder = reqwest::Client::builder()
            .tls_backend_preconfigured(tls::configuration(key.security.as_ref())?)
            .user_agent(USER_AGENT)
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(self.connect_timeout())
            .http1_only()
            .http1_title_case_headers()
            // curl takes these, so servers that send them are in use.
            .http1_allow_obsolete_multiline_headers_in_responses(true)
            .http1_allow_spaces_after_header_name_in_responses(true)
            .http1_ignore_invalid_headers_in_responses(true)
            // A pin is of the bytes that were sent, whichever decoders other crates have enabled.
            .no_gzip()
            .no_deflate()
            .no_brotli()
            .no_zstd()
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

    pub fn remember_timeout(&self, endpoint: &Endpoint, error: &Error) {
        let mut timed_out = self.timed_out.lock().unwrap_or_else(PoisonError::into_inner);
        timed_out.insert(endpoint.clone(), (Instant::now(), error.clone()));
    }

    /// Fails with the earlier error if this host's timeout is still remembered.
    pub fn check_not_timed_out(&self, endpoint: &Endpoint) -> Result<()> {
        match self.timed_out.lock().unwrap_or_else(PoisonError::into_inner).get(endpoint) {
            Some((since, error)) if since.elapsed() < TIMEOUT_REMEMBERED => Err(error.clone()),
            _ => Ok(()),
        }
    }

    pub fn remember_unreachable(&self, endpoint: Endpoint) {
        let mut unreachable = self.unreachable.lock().unwrap_or_else(PoisonError::into_inner);
        unreachable.retain(|_, since| since.elapsed() < UNREACHABLE_REMEMBERED);
        unreachable.insert(endpoint, Instant::now());
    }

    pub fn was_unreachable(&self, endpoint: &Endpoint) -> bool {
        let unreachable = self.unreachable.lock().unwrap_or_else(PoisonError::into_inner);
        unreachable.get(endpoint).is_some_and(|since| since.elapsed() < UNREACHABLE_REMEMBERED)
    }

    /// The semaphore that limits the connections to one host.
    pub fn slots(&self, endpoint: &Endpoint) -> Arc<Semaphore> {
        let mut slots = self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        let fresh = || Arc::new(Semaphore::new(CONNECTIONS_PER_HOST));
        slots.entry(endpoint.clone()).or_insert_with(fresh).clone()
    }
}

fn number_from_environment(variable: &str, default: u32) -> Result<u32> {
    match env::var(variable) {
        Ok(text) if !text.is_empty() => text.trim().parse().map_err(|_| {
            Error::invalid(format_args!("{variable} is {text:?}, which is not a whole number"))
        }),
        _ => Ok(default),
    }
}
