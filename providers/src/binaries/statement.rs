//! What one signer says of one key of inputs. Version 1 is a file of three lines:
//!
//! ```text
//! <the Ed25519 signature of the rest of the file, in base64>
//! larder-binaries 1 ed25519:<the signer's public key>
//! {"key":"<hex>","builds":[{"archive":"<hex>","size":123,"variant":"<hex>","record":"…"}]}
//! ```
//!
//! Its name is `binaries/` and the SHA-256 of `<key> ed25519:<public key>`, so signers never write
//! to each other's files. With the signer's key in PEM, this checks it:
//!
//! ```sh
//! head -1 FILE | base64 -d >signature; tail -n +2 FILE >message
//! openssl pkeyutl -verify -rawin -inkey KEY -sigfile signature -in message
//! ```

use base64::prelude::{BASE64_STANDARD, Engine};
use larder_core::settings::PublicKey;
use larder_core::{Error, ErrorKind, Result, Sha256, layout};
use ring::signature::{ED25519, UnparsedPublicKey};
use serde::{Deserialize, Serialize};

use super::signing_key::SigningKey;

const MAGIC: &str = "larder-binaries";
const VERSION: u64 = 1;

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Statement {
    pub key: Sha256,
    /// The newest first. They differ in the inputs that only a build reveals.
    pub builds: Vec<Build>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Build {
    pub archive: Sha256,
    pub size: u64,
    /// A new build replaces one of the same variant.
    pub variant: Sha256,
    /// What the binary cache needs to know of it.
    pub record: String,
}

impl Statement {
    /// The digest in the name of the file.
    pub fn name(key: &Sha256, signer: &PublicKey) -> Sha256 {
        Sha256::of(format!("{key} {signer}"))
    }

    pub fn sign(&self, key: &SigningKey) -> Result<String> {
        let json = serde_json::to_string(self).map_err(Error::invalid)?;
        let message = format!("{MAGIC} {VERSION} {}\n{json}\n", key.public());
        Ok(format!("{}\n{message}", BASE64_STANDARD.encode(key.sign(message.as_bytes()))))
    }

    /// Gives the statement and who signed it, whom the caller may or may not trust.
    pub fn verify(text: &str) -> Result<(Self, PublicKey)> {
        let malformed = || Error::invalid("it is not a signed list of built packages");
        let (signature, message) = text.split_once('\n').ok_or_else(malformed)?;
        let (header, json) = message.split_once('\n').ok_or_else(malformed)?;
        let [MAGIC, version, signer] = Vec::from_iter(header.splitn(3, ' '))[..] else {
            return Err(malformed());
        };
        let version = version.parse().map_err(|_| malformed())?;
        layout::check_version("the list of built packages", version, VERSION)?;
        let signer: PublicKey = signer.parse()?;
        let signature = BASE64_STANDARD.decode(signature).map_err(|_| malformed())?;
        UnparsedPublicKey::new(&ED25519, signer.as_bytes())
            .verify(message.as_bytes(), &signature)
            .map_err(|_| Error::new(ErrorKind::Mismatch, "its signature is wrong"))?;
        Ok((serde_json::from_str(json).map_err(|_| malformed())?, signer))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_byte_of_a_statement_can_be_changed() {
        let directory = tempfile::tempdir().unwrap();
        let key = SigningKey::create(&directory.path().join("key")).unwrap();
        let digest = Sha256::of("");
        let build = Build {
            archive: digest.clone(),
            size: 1,
            variant: digest.clone(),
            record: "\n".into(),
        };
        let statement = Statement { key: digest, builds: vec![build] };
        let text = statement.sign(&key).unwrap();
        assert_eq!(Statement::verify(&text).unwrap(), (statement, key.public()));

        for index in (0..text.len()).step_by(7) {
            let mut bytes = text.clone().into_bytes();
            bytes[index] ^= 1;
            assert!(Statement::verify(&String::from_utf8_lossy(&bytes)).is_err(), "{index}");
            assert!(Statement::verify(&text[..index]).is_err(), "{index}");
        }
    }
}
