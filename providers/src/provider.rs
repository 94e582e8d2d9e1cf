//! The one interface of everything that can supply a source.

use std::fmt::Display;

use larder_core::{Access, Result};
use larder_fetchers::Context;

use crate::{Declared, Pinned};

/// It prints as its kind and its address, without credentials.
///
/// `Ok(false)` and `Ok(None)` mean that the question is not for this provider, which is then passed
/// over in silence. An error is reported, and the next provider is asked.
pub trait Provider: Display + Send + Sync {
    /// Puts the entry's objects in the store, each checked against its digest.
    fn fetch(&self, cx: &Context, pinned: &Pinned, access: &Access) -> Result<bool>;

    /// Hears that an entry is used from the store, and may warn that its own copy is different.
    fn inspect(&self, _cx: &Context, _pinned: &Pinned) {}

    /// Pins a declaration as its origin would now, and puts the objects in the store.
    fn pin(&self, _cx: &Context, _declared: &Declared, _access: &Access) -> Result<Option<Pinned>> {
        Ok(None)
    }

    /// Like [`Provider::pin`], but the answer may be out of date. It is asked only after no
    /// provider, not even the origin, could give a current one.
    fn recall(&self, _cx: &Context, _declared: &Declared) -> Result<Option<Pinned>> {
        Ok(None)
    }

    /// What messages call the place in which it looks for `declared`.
    fn place(&self, _declared: &Declared) -> String {
        self.to_string()
    }

    /// One cheap check that it works, and what was found; `None` if there is nothing to check.
    fn probe(&self, cx: &Context) -> Option<Result<String>>;
}
