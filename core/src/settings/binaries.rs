//! `[binaries]`: whose built packages a build may take from a mirror.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::scope::Scope;
use crate::{Error, Result};

const SCHEME: &str = "ed25519:";

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct BinaryOptions {
    pub trusted_keys: Vec<PublicKey>,
}

impl BinaryOptions {
    /// The lock cannot vouch for a built package, so only the user can say who does.
    pub(super) fn check(&self, scope: Scope) -> Result<()> {
        if scope == Scope::Project && !self.trusted_keys.is_empty() {
            return Err(Error::invalid("a project's settings cannot hold `trusted-keys`")
                .hint("use the user's settings, $XDG_CONFIG_HOME/larder/config.toml"));
        }
        Ok(())
    }
}

/// An Ed25519 key that checks signatures. It is written as `ed25519:` and its 32 bytes in hex.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct PublicKey([u8; 32]);

impl PublicKey {
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl FromStr for PublicKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut bytes = [0; 32];
        match text.strip_prefix(SCHEME).map(|digits| hex::decode_to_slice(digits, &mut bytes)) {
            Some(Ok(())) => Ok(Self(bytes)),
            // The text is not shown, since it may be the secret key.
            _ => Err(Error::invalid(format_args!(
                "a public key is `{SCHEME}` and 64 hex digits, as `larder key show` prints it"
            ))),
        }
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{SCHEME}{}", hex::encode(self.0))
    }
}

impl TryFrom<String> for PublicKey {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<PublicKey> for String {
    fn from(key: PublicKey) -> Self {
        key.to_string()
    }
}
