//! `larder serve`.

use std::env;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use larder_core::{Reporter, Result, Secret};
use larder_server::Options;

/// Run a mirror, which can pull through from upstream
#[derive(clap::Args)]
#[command(after_help = "\
Writes need the token in LARDER_TOKEN; without one the server is read-only.
With LARDER_READ_TOKEN set, reads need either token.

Examples:
  larder serve --root /srv/mirror
  larder serve --root s3://bucket/larder --listen 0.0.0.0:8080 --upstream https://github.com/")]
pub struct Serve {
    /// The mirror: a directory or an s3:// URL
    #[arg(long, value_name = "DIR_OR_S3")]
    root: String,

    /// HOST:PORT, or a port on loopback
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = parse_address)]
    listen: SocketAddr,

    /// Fetch what clients ask for from URLs that start with this, or from conda://CHANNEL/; may be
    /// repeated
    #[arg(long, value_name = "URL_PREFIX")]
    upstream: Vec<String>,

    /// How long to reuse upstream's answer for a URL that has no hash
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    recheck_after: u64,

    /// Make reads need a token too
    #[arg(long)]
    private: bool,

    /// Where this server keeps its index and working files [default: under the store]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
}

impl Serve {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let token =
            |name| env::var(name).ok().filter(|token| !token.trim().is_empty()).map(Secret::new);
        let options = Options {
            root: self.root,
            listen: self.listen,
            upstream: self.upstream,
            recheck_after: Duration::from_secs(self.recheck_after),
            write_token: token("LARDER_TOKEN"),
            read_token: token("LARDER_READ_TOKEN"),
            is_private: self.private,
            state: self.state,
        };
        larder_server::serve(&options, reporter.clone())
    }
}

fn parse_address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let mut addresses = text.to_socket_addrs().map_err(|cause| cause.to_string())?;
    addresses.next().ok_or_else(|| "the host has no address".to_owned())
}
