//! Accepts connections, and lets those in progress finish when asked to stop.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::Request;
use futures_util::FutureExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use larder_core::{IoContext, Level, Result};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpStream};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tower_service::Service;

use crate::routes;
use crate::sendfile::Socket;
use crate::site::Site;

/// How long a client may send or take nothing.
pub const STALL_TIMEOUT: Duration = Duration::from_secs(60);
/// How long requests in progress may go on after the signal to stop.
const GRACE: Duration = Duration::from_secs(25);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(200);

pub struct Signals([Signal; 2]);

impl Signals {
    pub fn catch() -> Result<Self> {
        let catch = |kind| signal(kind).doing("catch signals");
        Ok(Self([catch(SignalKind::terminate())?, catch(SignalKind::interrupt())?]))
    }

    async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

pub async fn serve(listener: TcpListener, site: Arc<Site>, mut signals: Signals) {
    // Each download holds a socket and a file, and the usual limit is a thousand.
    let limit = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit }).ok();
    let router = routes::router(site.clone());
    let (stop, _) = watch::channel(());
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = signals.next() => break,
        };
        match accepted {
            Ok((stream, _)) => {
                tokio::spawn(converse(stream, router.clone(), site.clone(), stop.subscribe()));
            }
            Err(cause) => {
                site.reporter.say(Level::Warning, &format!("cannot accept a connection: {cause}"));
                sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
    drop(listener);
    stop.send_replace(());
    tokio::select! {
        _ = timeout(GRACE, stop.closed()) => {}
        () = signals.next() => {}
    }
}

async fn converse(
    stream: TcpStream,
    router: Router,
    site: Arc<Site>,
    mut stop: watch::Receiver<()>,
) {
    let (socket, outbox) = Socket::new(stream, STALL_TIMEOUT);
    let service = service_fn(|mut request: Request<Incoming>| {
        request.extensions_mut().insert(outbox.clone());
        let (metrics, method) = (&site.metrics, request.method().clone());
        router.clone().call(request).map(move |Ok(response)| {
            metrics.count_response(&method, response.status());
            Ok::<_, Infallible>(response)
        })
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(STALL_TIMEOUT)
        // `Socket` depends on this: bodies reach it as they are, not copied into one buffer.
        .writev(true)
        .serve_connection(TokioIo::new(socket), service);
    let mut connection = pin!(connection);
    tokio::select! {
        biased;
        _ = connection.as_mut() => return,
        _ = stop.changed() => connection.as_mut().graceful_shutdown(),
    }
    connection.await.ok();
}
