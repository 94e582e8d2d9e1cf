//! What every connection to the gateway works with.

use std::sync::{Arc, OnceLock};

use larder_core::Result;
use larder_fetchers::Http;

use super::authority::Authority;
use super::exemptions::Exemptions;
use super::journal::Journal;
use super::repositories::Repositories;
use super::trust::Trust;
use crate::context::Context;
use crate::pinning::Pins;

/// Called before each request is answered. The session then reads the hook's notices, so that it
/// knows whether the request comes from a configure or from the build.
pub(crate) type BeforeRequest = Box<dyn Fn() + Send + Sync>;

/// Finds the guest with a user name, and may have to start its session first.
pub(crate) type FindGuest = Box<dyn Fn(&str) -> Option<Guest> + Send + Sync>;

/// A session that is reached at another session's gateway, under a user name of its own.
pub(crate) struct Guest(pub(super) Arc<Shared>);

pub(super) struct Shared {
    pub cx: Arc<Context>,
    pub pins: Arc<Pins>,
    pub before_request: BeforeRequest,
    /// The proxy's password. Other users of the machine can reach the port, but cannot read the
    /// environment that holds this.
    pub token: String,
    pub authority: Arc<Authority>,
    pub trust: Trust,
    pub find_guest: OnceLock<FindGuest>,
    pub exemptions: Exemptions,
    pub journal: Journal,
    pub repositories: Repositories,
    /// A client that is never offline, for the addresses that the sandbox lets through.
    pub online: OnceLock<Result<Http>>,
}
