//! The gateway: an HTTP proxy on loopback through which a build's own downloads reach the lock.
//!
//! ```text
//! client ─proxy→ exempt host?      → tunnel, or pass on
//!                git's smart HTTP? → pin the repository, and serve it from the store
//!                GET?              → pin the file, and serve it from the store
//!                anything else     → pass on, unrecorded
//! ```
//!
//! Most runs never use it, so until the first connection it costs a socket, a key and a thread.

mod authority;
mod clone;
mod download;
mod environment;
mod exemptions;
mod fallback;
mod forward;
mod ledger;
mod listener;
mod message;
mod proxy;
mod trust;

use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, OnceLock};

use larder_core::{IoContext, Result};
use larder_fetchers::Http;

pub(crate) use environment::{Environment, NO_PROXY};
pub(crate) use exemptions::{Endpoint, Exemptions, pass_through_hint};
pub(crate) use forward::note_allowed;
pub(crate) use listener::Listening;

use crate::session::Session;

pub(crate) struct Gateway {
    shared: Arc<Shared>,
    address: SocketAddr,
    _listening: Listening,
}

/// What every connection works with.
struct Shared {
    session: Arc<Session>,
    /// The proxy's password. Other users of the machine reach the port, but not the environment.
    token: String,
    authority: authority::Authority,
    trust: trust::Trust,
    exemptions: Exemptions,
    ledger: ledger::Ledger,
    repositories: clone::Repositories,
    /// A client that is never offline, for the addresses that the sandbox lets through.
    online: OnceLock<Result<Http>>,
}

impl Gateway {
    pub fn start(session: &Arc<Session>) -> Result<Self> {
        let mut secret = [0; 16];
        rustix::rand::getrandom(&mut secret, rustix::rand::GetRandomFlags::empty())
            .map_err(std::io::Error::from)
            .doing("make a password for the gateway")?;
        let authority = authority::Authority::new()?;
        let shared = Arc::new(Shared {
            session: session.clone(),
            token: hex::encode(secret),
            trust: trust::Trust::write(&authority.pem(), session.directory())?,
            authority,
            exemptions: Exemptions::new(&session.project.settings)?,
            ledger: ledger::Ledger::new(session.clone()),
            repositories: clone::Repositories::default(),
            online: OnceLock::new(),
        });
        let listener = listener::on_loopback().doing("listen on loopback")?;
        let address = listener.local_addr().doing("listen on loopback")?;
        Ok(Self { _listening: serve(&shared, listener)?, shared, address })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn exemptions(&self) -> &Exemptions {
        &self.shared.exemptions
    }

    /// The variables that send programs here.
    pub fn environment(&self) -> Result<Environment> {
        let Shared { session, token, trust, .. } = &*self.shared;
        let proxy = format!("http://{}:{token}@{}", proxy::USER, self.address);
        environment::prepare(&proxy, &trust.bundle, session.directory())
    }

    /// Also answers on `listener`, which belongs to a sandbox.
    pub fn serve(&self, listener: TcpListener) -> Result<Listening> {
        serve(&self.shared, listener)
    }

    /// Names what went wrong since the last call, and fails the run where that is due.
    pub fn finish(&self) {
        self.shared.ledger.settle();
    }
}

fn serve(shared: &Arc<Shared>, listener: TcpListener) -> Result<Listening> {
    let shared = shared.clone();
    Listening::start(listener, move |stream| proxy::converse(shared.clone(), stream))
}
