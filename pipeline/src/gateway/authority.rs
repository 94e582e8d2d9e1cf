//! The certificate authority of one run. Its key is never written anywhere.

use std::collections::HashMap;
use std::fmt::Display;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};

use larder_core::{Error, Result, Sha256};
use larder_os::machine::HAS_CERTIFICATE_STORE;
use rcgen::{
    BasicConstraints, CertificateParams, CertificateRevocationListParams, CertifiedIssuer,
    CrlDistributionPoint, DnType, ExtendedKeyUsagePurpose, IsCa, KeyIdMethod, KeyPair,
    KeyUsagePurpose, PKCS_ECDSA_P256_SHA256, SanType, date_time_ymd,
};
use rustls::ServerConfig;
use rustls::pki_types::PrivatePkcs8KeyDer;

use crate::sync::hold;

pub(super) struct Authority {
    issuer: CertifiedIssuer<'static, KeyPair>,
    servers: Mutex<HashMap<String, Arc<ServerConfig>>>,
    /// Where the gateway listens.
    address: SocketAddr,
    /// Where it has the list of revoked certificates. Windows trusts no certificate without one, and
    /// keeps each list by its URL, so this differs for each authority.
    pub revocations_path: String,
}

impl Authority {
    pub fn new(address: SocketAddr) -> Result<Self> {
        let mut parameters = CertificateParams::default();
        parameters.distinguished_name.push(DnType::CommonName, "larder gateway");
        parameters.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        parameters.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        let key = new_key()?;
        let issuer = CertifiedIssuer::self_signed(parameters, key).map_err(failed)?;
        let revocations_path = format!("/{}.crl", Sha256::of(issuer.der()));
        Ok(Self { issuer, servers: Mutex::default(), address, revocations_path })
    }

    /// An empty list, in DER.
    pub fn revocations(&self) -> Result<Vec<u8>> {
        let parameters = CertificateRevocationListParams {
            this_update: date_time_ymd(2000, 1, 1),
            next_update: date_time_ymd(4096, 1, 1),
            crl_number: 1.into(),
            issuing_distribution_point: None,
            revoked_certs: Vec::new(),
            key_identifier_method: KeyIdMethod::Sha256,
        };
        Ok(parameters.signed_by(&self.issuer).map_err(failed)?.der().to_vec())
    }

    pub fn pem(&self) -> String {
        self.issuer.pem()
    }

    /// The TLS settings with which to answer as `host`, a name or an IP address.
    pub fn server_for(&self, host: &str) -> Result<Arc<ServerConfig>> {
        let mut servers = hold(&self.servers);
        if let Some(server) = servers.get(host) {
            return Ok(server.clone());
        }
        let mut parameters = CertificateParams::new([host.to_owned()]).map_err(failed)?;
        parameters.distinguished_name.push(DnType::CommonName, "through larder");
        // On Windows, CMake compares even an address only with a certificate's names.
        if HAS_CERTIFICATE_STORE && host.parse::<Ipv4Addr>().is_ok() {
            parameters.subject_alt_names.push(SanType::DnsName(host.try_into().map_err(failed)?));
        }
        // Python checks strictly, and wants both key identifiers.
        parameters.is_ca = IsCa::ExplicitNoCa;
        parameters.use_authority_key_identifier_extension = true;
        parameters.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        let uris = vec![format!("http://{}{}", self.address, self.revocations_path)];
        parameters.crl_distribution_points = vec![CrlDistributionPoint { uris }];
        let key = new_key()?;
        let certificate = parameters.signed_by(&key, &self.issuer).map_err(failed)?;
        let key = PrivatePkcs8KeyDer::from(key.serialize_der());
        #[allow(deprecated, reason = "loopback needs no post-quantum key exchange")]
        let provider = rustls::crypto::ring::default_provider();
        let server = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .map_err(failed)?
            .with_no_client_auth()
            .with_single_cert(vec![certificate.into()], key.into())
            .map_err(failed)?;
        Ok(servers.entry(host.to_owned()).or_insert(Arc::new(server)).clone())
    }
}

/// Every run makes one, and the default curve would take milliseconds.
fn new_key() -> Result<KeyPair> {
    KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256).map_err(failed)
}

fn failed(cause: impl Display) -> Error {
    Error::failed(format_args!("cannot make a certificate for the gateway: {cause}"))
}
