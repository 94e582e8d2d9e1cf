//! One client's connection: the proxy's password, `CONNECT`, TLS, and who answers a request.

use std::convert::Infallible;
use std::io::{self, Read};
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use futures_util::stream;
use http::{Method, StatusCode, header};
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Empty, StreamBody};
use hyper::body::{Body, Frame, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use larder_core::{Address, Error, IoContext, LogFailure, Result, Sha256};
use rustls::ServerConfig;
use tempfile::{NamedTempFile, TempPath};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::task::spawn_blocking;
use tokio_rustls::TlsAcceptor;
use url::Url;

use super::exemptions::Endpoint;
use super::message::{self, ClientRequest, Reply};
use super::shared::Shared;
use super::{clone, download, forward};

pub(super) const USER: &str = "larder";

/// The first byte of a TLS handshake.
const HANDSHAKE: u8 = 0x16;
const CHUNK: usize = 1 << 17;

type Request = http::Request<Incoming>;
type Response = http::Response<UnsyncBoxBody<Bytes, io::Error>>;

pub(super) async fn converse(shared: Arc<Shared>, stream: TcpStream) {
    let service = service_fn(|request: Request| {
        let shared = shared.clone();
        async move {
            // The system asks for this itself, and knows no password.
            if request.uri().path() == shared.authority.revocations_path {
                return Ok(revocations(&shared).map_or_else(|error| refuse(&error), streamed));
            }
            let login = login(&request);
            let Some(shared) = admit(shared, login).await else {
                let challenge = [(header::PROXY_AUTHENTICATE, "Basic realm=\"larder\"")];
                let status = StatusCode::PROXY_AUTHENTICATION_REQUIRED;
                let reply = message::reply(status, challenge, io::empty());
                return Ok(reply.map(|_| Empty::new().map_err(io::Error::other).boxed_unsync()));
            };
            Ok::<_, Infallible>(if request.method() == Method::CONNECT {
                connect(shared, request).await.unwrap_or_else(|error| refuse(&error))
            } else {
                let url = request.uri().to_string();
                answer(shared, url, request).await
            })
        }
    });
    let connection = server().serve_connection(TokioIo::new(stream), service);
    connection.with_upgrades().await.or_log("serve a client of the gateway");
}

fn revocations(shared: &Shared) -> Result<Reply> {
    let list = shared.authority.revocations()?;
    let length = list.len().to_string();
    let headers =
        [(header::CONTENT_TYPE, "application/pkix-crl"), (header::CONTENT_LENGTH, &length)];
    Ok(message::reply(StatusCode::OK, headers, io::Cursor::new(list)))
}

fn server() -> http1::Builder {
    let mut server = http1::Builder::new();
    server.title_case_headers(true);
    server
}

/// The user name and the password.
fn login(request: &Request) -> Option<(String, String)> {
    let header = request.headers().get(header::PROXY_AUTHORIZATION)?.to_str().ok()?;
    let login = BASE64_STANDARD.decode(header.split_once(' ')?.1.trim()).ok()?;
    let (user, password) = str::from_utf8(&login).ok()?.split_once(':')?;
    Some((user.to_owned(), password.to_owned()))
}

/// The session that a client belongs to, if it knows the password.
async fn admit(shared: Arc<Shared>, login: Option<(String, String)>) -> Option<Arc<Shared>> {
    // Digests are compared, so the time that it takes says nothing of the password.
    let (user, _) = login.filter(|(_, given)| Sha256::of(given) == Sha256::of(&shared.token))?;
    if user == USER {
        return Some(shared);
    }
    let find = move || shared.find_guest.get()?(&user).map(|guest| guest.0);
    spawn_blocking(find).await.ok()?
}

async fn connect(shared: Arc<Shared>, mut request: Request) -> Result<Response> {
    let endpoint = request.uri().host().zip(request.uri().port_u16());
    let (host, port) = endpoint.ok_or_else(|| Error::invalid("CONNECT needs a host and a port"))?;
    let endpoint = Endpoint::new(host, port);
    let upgrade = hyper::upgrade::on(&mut request);
    match shared.exemptions.of_endpoint(&endpoint) {
        Some(exemption) => {
            let opening = spawn_blocking(move || forward::tunnel(&shared, &endpoint, exemption));
            let upstream = opening.await.map_err(Error::failed)??;
            let upstream = upstream.set_nonblocking(true).and(TcpStream::from_std(upstream));
            let mut upstream = upstream.doing("open a connection")?;
            tokio::spawn(async move {
                let mut client = TokioIo::new(upgrade.await.or_log("open a tunnel")?);
                tokio::io::copy_bidirectional(&mut client, &mut upstream)
                    .await
                    .or_log("relay a tunnel")
            });
        }
        None => {
            let number = shared.journal.note_tunnel(&endpoint);
            let server = shared.authority.server_for(&endpoint.host)?;
            tokio::spawn(Tunnel { shared, endpoint, number }.intercept(upgrade, server));
        }
    }
    Ok(Response::new(Empty::new().map_err(io::Error::other).boxed_unsync()))
}

/// A connection that a client takes for one to `endpoint`.
struct Tunnel {
    shared: Arc<Shared>,
    endpoint: Endpoint,
    number: usize,
}

impl Tunnel {
    async fn intercept(self, upgrade: OnUpgrade, server: Arc<ServerConfig>) -> Option<()> {
        let mut client = BufReader::new(TokioIo::new(upgrade.await.or_log("open a tunnel")?));
        match client.fill_buf().await.or_log("read from a tunnel")?.first()? {
            &HANDSHAKE => {
                let client = TlsAcceptor::from(server).accept(client).await;
                self.serve("https", client.or_log("finish a TLS handshake with a client")?).await
            }
            _ => self.serve("http", client).await,
        }
    }

    async fn serve(self, scheme: &str, client: impl AsyncRead + AsyncWrite + Unpin) -> Option<()> {
        let service = service_fn(|request: Request| {
            self.shared.journal.note_request_in(self.number);
            let target = request.uri().path_and_query().map_or("/", |target| target.as_str());
            let url = format!("{scheme}://{}{target}", self.endpoint.authority());
            let answering = answer(self.shared.clone(), url, request);
            async { Ok::<_, Infallible>(answering.await) }
        });
        server().serve_connection(TokioIo::new(client), service).await.or_log("serve a tunnel")
    }
}

async fn answer(shared: Arc<Shared>, url: String, request: Request) -> Response {
    let answering = async {
        let asked = receive(&shared, &url, request).await?;
        let watch = shared.journal.watch(&asked);
        let dispatching = shared.clone();
        let reply = spawn_blocking(move || dispatch(&dispatching, &asked)).await;
        watch.answered();
        reply.map_err(Error::failed)?
    };
    answering.await.map_or_else(|error| refuse(&error), streamed)
}

fn dispatch(shared: &Shared, asked: &ClientRequest) -> Result<Reply> {
    (shared.before_request)();
    let reply = choose_reply(shared, asked);
    let (method, url) = (&asked.method, asked.shown());
    match &reply {
        Ok(reply) => tracing::info!("the gateway answers {method} {url} with {}", reply.status()),
        Err(error) => tracing::info!("the gateway refuses {method} {url}: {}", error.message()),
    }
    reply
}

fn choose_reply(shared: &Shared, asked: &ClientRequest) -> Result<Reply> {
    if let Some(exemption) = shared.exemptions.of_url(&asked.endpoint, &asked.url) {
        forward::exempt(shared, asked, exemption)
    } else if let Some(service) = clone::Service::of(asked) {
        clone::answer(shared, asked, service)
    } else if download::is_download(shared, asked) {
        download::answer(shared, asked)
    } else {
        forward::unrecorded(shared, asked)
    }
}

async fn receive(shared: &Shared, url: &str, request: Request) -> Result<ClientRequest> {
    let parsed = Url::parse(url).ok().and_then(|url| Some((Endpoint::of(&url)?, url)));
    let (endpoint, url) = parsed
        .ok_or_else(|| Error::invalid(format_args!("{:?} is not a URL", Address::redact(url))))?;
    let (head, body) = request.into_parts();
    let body = if body.is_end_stream() {
        None
    } else {
        Some(spool(shared, body).await.doing("receive a request")?)
    };
    let headers = message::end_to_end(&head.headers);
    Ok(ClientRequest { method: head.method, url, endpoint, headers, body })
}

async fn spool(shared: &Shared, mut body: Incoming) -> io::Result<TempPath> {
    let (file, path) = NamedTempFile::new_in(shared.cx.directory.path())?.into_parts();
    let mut file = tokio::fs::File::from_std(file);
    while let Some(frame) = body.frame().await {
        file.write_all(&frame.map_err(io::Error::other)?.into_data().unwrap_or_default()).await?;
    }
    file.flush().await.map(|()| path)
}

fn refuse(error: &Error) -> Response {
    streamed(message::refusal(error))
}

fn streamed(reply: Reply) -> Response {
    reply.map(|body| {
        let frames = stream::try_unfold(body, |mut body| async {
            let read = move || {
                let mut chunk = vec![0; CHUNK];
                let length = body.read(&mut chunk)?;
                chunk.truncate(length);
                Ok((length > 0).then(|| (Frame::data(Bytes::from(chunk)), body)))
            };
            spawn_blocking(read).await?
        });
        StreamBody::new(frames).boxed_unsync()
    })
}
