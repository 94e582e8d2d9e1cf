//! Built packages on a mirror.
//!
//! The lock cannot vouch for them, so each is signed. A package's files are an ordinary object,
//! `sha256/<hex>`, and a signed statement in `binaries/` ties that object to a key of inputs.

mod archive;
mod signing_key;
mod statement;
mod transfer;

pub use signing_key::SigningKey;
pub use statement::{Build, Statement};
pub use transfer::{download, find, upload};
