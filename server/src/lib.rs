//! `larder serve`: a mirror's files over HTTP, with checked writes and pull-through.
//!
//! The mirror's files are the only truth. Each appears whole or not at all and is named for its
//! content, so servers share a root with no coordination and may be killed at any moment. What a
//! server keeps for itself, its index and its working store, can be lost.

mod access;
mod connections;
mod index;
mod metrics;
mod page;
mod pulling;
mod reading;
mod routes;
mod sendfile;
mod site;
mod state;
mod writing;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use larder_core::{IoContext, Level, Reporter, Result, Secret};
use larder_providers::fetchers::runtime;
use tokio::net::TcpListener;

use site::Site;

pub struct Options {
    /// A directory or an `s3://` URL.
    pub root: String,
    pub listen: SocketAddr,
    /// The URL prefixes to pull through from.
    pub upstream: Vec<String>,
    /// How long the answer for a URL without a hash stands.
    pub recheck_after: Duration,
    /// Without it, nothing can be written.
    pub write_token: Option<Secret>,
    pub read_token: Option<Secret>,
    /// Whether a reader needs one of the tokens.
    pub is_private: bool,
    /// Where the index and the working store are kept.
    pub state: Option<PathBuf>,
}

/// Serves until the process is asked to stop.
pub fn serve(options: &Options, reporter: Arc<dyn Reporter>) -> Result<()> {
    let listen = format!("listen on {}", options.listen);
    let listener = runtime().block_on(TcpListener::bind(options.listen)).doing(&listen)?;
    let address = listener.local_addr().doing(&listen)?;
    let site = Arc::new(Site::open(options, reporter)?);
    runtime().block_on(async {
        let signals = connections::Signals::catch()?;
        site.reporter.say(Level::Status, &format!("Serving {} at http://{address}", site.mirror));
        let upkeep = tokio::spawn(site.clone().keep_up());
        connections::serve(listener, site.clone(), signals).await;
        upkeep.abort();
        Ok(())
    })?;
    site.index.save_uses()?;
    site.reporter.say(Level::Status, "Stopped serving");
    Ok(())
}
