//! The secret key that signs built packages.
//!
//! Its file is PKCS #8 in PEM, as `openssl genpkey -algorithm ed25519` also writes it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use larder_core::settings::PublicKey;
use larder_core::{Error, ErrorKind, IoContext, Result};
use ring::signature::{Ed25519KeyPair, KeyPair};
use tempfile::NamedTempFile;

const BEGIN: &str = "-----BEGIN PRIVATE KEY-----";
const END: &str = "-----END PRIVATE KEY-----";
/// The DER that comes before the key's 32 bytes (RFC 8410).
const HEADER: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
const LONGEST_FILE: u64 = 4096;

pub struct SigningKey(Ed25519KeyPair);

impl SigningKey {
    /// Writes a new key to a file that only its owner can read. It never replaces a file.
    pub fn create(path: &Path) -> Result<Self> {
        if path.symlink_metadata().is_ok() {
            return Err(Error::failed(format_args!("{} exists already", path.display()))
                .hint("name another file for a new key"));
        }
        let mut seed = [0; 32];
        larder_os::machine::fill_with_random(&mut seed).doing("get random bytes")?;
        let text =
            format!("{BEGIN}\n{}\n{END}\n", BASE64_STANDARD.encode([HEADER, &seed].concat()));
        let write = || {
            let path = std::path::absolute(path)?;
            let directory = path.parent().unwrap_or(&path);
            fs::create_dir_all(directory)?;
            let mut file = NamedTempFile::new_in(directory)?;
            file.write_all(text.as_bytes())?;
            file.persist_noclobber(&path)?.sync_all()
        };
        write().at("write", path)?;
        Self::parse(&text)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let read =
            File::open(path).and_then(|file| file.take(LONGEST_FILE).read_to_end(&mut bytes));
        read.at("read the signing key", path).map_err(|error| match error.kind() {
            ErrorKind::Missing => error.hint("make one with `larder key new`"),
            _ => error,
        })?;
        Self::parse(&String::from_utf8_lossy(&bytes))
            .map_err(|error| error.field("in", path.display()))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let parse = || {
            let (body, _) = text.split_once(BEGIN)?.1.split_once(END)?;
            let der = BASE64_STANDARD.decode(String::from_iter(body.split_whitespace())).ok()?;
            Ed25519KeyPair::from_pkcs8_maybe_unchecked(&der).ok()
        };
        parse().map(Self).ok_or_else(|| {
            Error::invalid("the signing key is not an unencrypted Ed25519 key in PEM")
                .hint("make one with `larder key new`")
        })
    }

    pub fn public(&self) -> PublicKey {
        let mut bytes = [0; 32];
        bytes.copy_from_slice(self.0.public_key().as_ref());
        PublicKey::from_bytes(bytes)
    }

    pub(super) fn sign(&self, message: &[u8]) -> Vec<u8> {
        self.0.sign(message).as_ref().to_vec()
    }
}
