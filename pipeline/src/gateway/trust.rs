//! One bundle of certificates: the gateway's authority, and all that the user has told any client
//! to trust, which hosts that are passed through still need.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use larder_core::settings::variable;
use larder_core::{IoContext, Result, Tls};
use larder_os::machine::HAS_CERTIFICATE_STORE;

/// The variables in which clients look for a bundle. The hook reads the last.
pub(super) const VARIABLES: [&str; 9] = [
    "SSL_CERT_FILE",
    "CURL_CA_BUNDLE",
    "GIT_SSL_CAINFO",
    "PIP_CERT",
    "REQUESTS_CA_BUNDLE",
    "CARGO_HTTP_CAINFO",
    "NODE_EXTRA_CA_CERTS",
    "AWS_CA_BUNDLE",
    "LARDER_GATEWAY_CA",
];

#[derive(Clone)]
pub(super) struct Trust {
    pub bundle: PathBuf,
    /// The size of its start, which has the authority and the certificates that larder trusts anyway.
    usual_size: u64,
}

impl Trust {
    pub fn write(authority: &str, directory: &Path) -> Result<Self> {
        let usual = variable("SSL_CERT_FILE").or_else(larder_os::machine::certificate_bundle);
        let mut others: Vec<_> = VARIABLES.iter().filter_map(|name| variable(name)).collect();
        others.retain(|path| Some(path) != usual.as_ref());
        others.sort();
        others.dedup();

        let bundle = directory.join("gateway.pem");
        let write = || {
            let mut file = File::create(&bundle)?;
            file.write_all(authority.as_bytes())?;
            usual.iter().try_for_each(|path| append(&mut file, path))?;
            if usual.is_none() && HAS_CERTIFICATE_STORE {
                append_system_store(&mut file)?;
            }
            let usual_size = file.stream_position()?;
            others.iter().try_for_each(|path| append(&mut file, path)).map(|()| usual_size)
        };
        let usual_size = write().at("write", &bundle)?;
        Ok(Self { bundle, usual_size })
    }

    /// How to check a server on a client's behalf. The hook adds `CMAKE_TLS_CAINFO` to the bundle.
    pub fn upstream(&self) -> Tls {
        let has_more = fs::metadata(&self.bundle).is_ok_and(|file| file.len() > self.usual_size);
        Tls { ca_file: has_more.then(|| self.bundle.clone()), ..Tls::default() }
    }
}

/// A variable may name what is no file; the client that reads it can say so.
fn append(bundle: &mut File, path: &Path) -> io::Result<()> {
    bundle.write_all(b"\n")?;
    match File::open(path).ok().filter(|_| path.is_file()) {
        Some(mut part) => io::copy(&mut part, bundle).map(drop),
        None => Ok(()),
    }
}

fn append_system_store(bundle: &mut File) -> io::Result<()> {
    let mut text = String::new();
    for certificate in rustls_native_certs::load_native_certs().certs {
        text.push_str("-----BEGIN CERTIFICATE-----\n");
        // These bytes fill a line of 64 letters.
        for bytes in certificate.chunks(48) {
            BASE64_STANDARD.encode_string(bytes, &mut text);
            text.push('\n');
        }
        text.push_str("-----END CERTIFICATE-----\n");
    }
    bundle.write_all(text.as_bytes())
}
