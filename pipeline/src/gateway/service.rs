//! Starts the gateway, and stops it when it is dropped.

use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, OnceLock};

use larder_core::{IoContext, Result};

use super::authority::Authority;
use super::environment::{self, Environment};
use super::exemptions::Exemptions;
use super::journal::Journal;
use super::listener::{self, Listening};
use super::proxy;
use super::repositories::Repositories;
use super::shared::{BeforeRequest, FindGuest, Guest, Shared};
use super::trust::Trust;
use crate::context::Context;
use crate::pinning::Pins;

pub(crate) struct Gateway {
    shared: Arc<Shared>,
    address: SocketAddr,
    /// A guest has no address of its own.
    listening: Option<Listening>,
}

impl Gateway {
    pub fn start(cx: Arc<Context>, pins: Arc<Pins>, before_request: BeforeRequest) -> Result<Self> {
        let mut secret = [0; 16];
        larder_os::machine::fill_with_random(&mut secret)
            .doing("make a password for the gateway")?;
        let listener = listener::on_loopback().doing("listen on loopback")?;
        let address = listener.local_addr().doing("listen on loopback")?;
        let authority = Authority::new(address)?;
        let trust = Trust::write(&authority.pem(), cx.directory.path())?;
        let identity = (hex::encode(secret), Arc::new(authority), trust);
        let shared = share(cx, pins, before_request, identity)?;
        tracing::debug!("the gateway listens on {address}");
        Ok(Self { listening: Some(serve(&shared, listener)?), shared, address })
    }

    /// The same gateway for another session, which keeps its own pins and its own failures.
    pub fn for_guest(
        &self,
        cx: Arc<Context>,
        pins: Arc<Pins>,
        before_request: BeforeRequest,
    ) -> Result<Self> {
        let Shared { token, authority, trust, .. } = &*self.shared;
        let identity = (token.clone(), authority.clone(), trust.clone());
        let shared = share(cx, pins, before_request, identity)?;
        Ok(Self { shared, address: self.address, listening: None })
    }

    pub fn as_guest(&self) -> Guest {
        Guest(self.shared.clone())
    }

    /// From now on, `find` is asked about each user name but the usual one.
    pub fn admit_guests(&self, find: FindGuest) {
        self.shared.find_guest.get_or_init(|| find);
    }

    /// The proxy's URL for the guest with this user name, or else for this session.
    pub fn url(&self, guest: Option<&str>) -> String {
        format!("http://{}:{}@{}", guest.unwrap_or(proxy::USER), self.shared.token, self.address)
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn exemptions(&self) -> &Exemptions {
        &self.shared.exemptions
    }

    /// The variables that send programs to the gateway.
    pub fn environment(&self) -> Result<Environment> {
        let Shared { cx, trust, .. } = &*self.shared;
        environment::prepare(&self.url(None), &trust.bundle, cx.directory.path())
    }

    /// Also answers on `listener`, which belongs to a sandbox.
    pub fn serve(&self, listener: TcpListener) -> Result<Listening> {
        serve(&self.shared, listener)
    }

    /// Reports what went wrong since the last call, and fails the run where that is due.
    pub fn report(&self) {
        self.shared.journal.report();
    }

    /// Accepts no more connections.
    pub fn stop(&self) {
        self.listening.iter().for_each(Listening::stop);
    }
}

fn share(
    cx: Arc<Context>,
    pins: Arc<Pins>,
    before_request: BeforeRequest,
    (token, authority, trust): (String, Arc<Authority>, Trust),
) -> Result<Arc<Shared>> {
    Ok(Arc::new(Shared {
        token,
        authority,
        trust,
        find_guest: OnceLock::new(),
        exemptions: Exemptions::new(&cx.run.project.settings)?,
        journal: Journal::new(cx.clone(), pins.clone()),
        repositories: Repositories::default(),
        online: OnceLock::new(),
        cx,
        pins,
        before_request,
    }))
}

fn serve(shared: &Arc<Shared>, listener: TcpListener) -> Result<Listening> {
    let shared = shared.clone();
    Listening::start(listener, move |stream| proxy::converse(shared.clone(), stream))
}
