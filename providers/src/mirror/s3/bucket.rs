//! Reads, writes and lists the files of a mirror in a bucket.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::{Buf, Bytes};
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryFutureExt, TryStreamExt};
use larder_core::{Error, ErrorKind, IoContext, LogFailure, Object, Result};
use larder_fetchers::{Http, runtime};
use object_store::aws::{AmazonS3, AmazonS3ConfigKey as Setting};
use object_store::client::{HttpClient, HttpConnector};
use object_store::path::Path as ObjectPath;
use object_store::{
    Attribute, Attributes, ClientOptions, GetOptions, ObjectStore, ObjectStoreExt, RetryConfig,
};

use super::account;
use crate::Content;
use crate::mirror::backend::{Backend, Evidence};
use crate::mirror::key::{Key, Listed};

/// A larger file is uploaded in parts.
const PART_SIZE: u64 = 8 << 20;
/// S3's limit on the parts of one file.
const MAX_PARTS: u64 = 10_000;
/// The metadata in which larder records the key of each checked file that it uploads. S3 replaces
/// a file's contents and metadata together, so a file that still has this is the one larder sent.
const UPLOADED_AS: Attribute = Attribute::Metadata(Cow::Borrowed("larder-key"));

pub(in crate::mirror) struct S3 {
    bucket: String,
    prefix: ObjectPath,
    http: Http,
    is_trusted: bool,
    client: OnceLock<Result<AmazonS3>>,
    /// Whether a request has succeeded, which shows that the credentials are good.
    has_access: AtomicBool,
}

/// Hands `object_store` the client that has larder's certificates and proxy.
#[derive(Debug)]
struct Connector(reqwest::Client);

impl HttpConnector for Connector {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.0.clone()))
    }
}

impl S3 {
    /// `location` is what follows `s3://`.
    pub fn new(location: &str, http: &Http, is_trusted: bool) -> Self {
        let (bucket, prefix) = location.split_once('/').unwrap_or((location, ""));
        Self {
            bucket: bucket.into(),
            prefix: prefix.into(),
            http: http.clone(),
            is_trusted,
            client: OnceLock::new(),
            has_access: AtomicBool::new(false),
        }
    }

    fn client(&self) -> Result<&AmazonS3> {
        self.client.get_or_init(|| self.connect()).as_ref().map_err(Error::clone)
    }

    fn connect(&self) -> Result<AmazonS3> {
        let is_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
        if self.bucket.is_empty() || !self.bucket.bytes().all(is_name) {
            return Err(Error::invalid(format_args!("{:?} is not a bucket's name", self.bucket)));
        }
        let builder = account::builder()?.with_bucket_name(&self.bucket);
        let setting = |key| builder.get_config_value(&key).filter(|value| !value.is_empty());
        let region = setting(Setting::Region).unwrap_or_else(|| "us-east-1".into());
        let endpoint = setting(Setting::S3Endpoint).or_else(|| setting(Setting::Endpoint));
        let endpoint = endpoint.unwrap_or_else(|| format!("https://s3.{region}.amazonaws.com"));
        if self.is_trusted {
            self.http.permits_service(&endpoint)?;
        } else {
            self.http.permits(&endpoint)?;
        }
        builder
            .with_http_connector(Connector(self.http.bare_client(&endpoint)?))
            .with_retry(RetryConfig {
                max_retries: self.http.retries() as usize,
                ..RetryConfig::default()
            })
            .build()
            .map_err(explain)
    }

    fn path(&self, key: &str) -> ObjectPath {
        format!("{}/{key}", self.prefix).into()
    }

    /// Waits for a request for `key`. `None` if there is no such file.
    fn find<T>(
        &self,
        method: &str,
        key: &str,
        call: impl Future<Output = object_store::Result<T>>,
    ) -> Result<Option<T>> {
        // S3 tells a role that may not list the bucket that access to an absent file is denied.
        let call = call.map_err(|cause| match cause {
            object_store::Error::PermissionDenied { path, source }
                if self.has_access.load(Ordering::Relaxed)
                    && is_plain_denial(&source.to_string()) =>
            {
                object_store::Error::NotFound { path, source }
            }
            other => other,
        });
        match self.logged(method, key, wait(self.http.stall_timeout(), call)) {
            Err(error) if error.kind() == ErrorKind::Missing => Ok(None),
            found => found.map(Some),
        }
    }

    /// `object_store` does not give a reply's status, so the log has its meaning instead.
    fn logged<T>(&self, method: &str, key: &str, result: Result<T>) -> Result<T> {
        self.has_access.fetch_or(result.is_ok(), Ordering::Relaxed);
        let outcome = result.as_ref().map_or_else(Error::message, |_| "OK");
        tracing::info!("mirror s3://{}/{}: {method} {key}: {outcome}", self.bucket, self.prefix);
        result
    }
}

fn wait<T>(limit: Duration, call: impl Future<Output = object_store::Result<T>>) -> Result<T> {
    match runtime().block_on(async { tokio::time::timeout(limit, call).await }) {
        Ok(result) => result.map_err(explain),
        Err(_) => Err(Error::new(
            ErrorKind::Network,
            format_args!("S3 timed out after {} s", limit.as_secs()),
        )),
    }
}

/// Whether a reply gives no other reason, such as an expired token. `object_store` passes S3's error
/// code on only in the reply's body, which a `HEAD` does not have.
fn is_plain_denial(reply: &str) -> bool {
    reply.split_once("<Code>").is_none_or(|(_, code)| code.starts_with("AccessDenied<"))
}

fn explain(cause: object_store::Error) -> Error {
    use object_store::Error::{NotFound, PermissionDenied, Unauthenticated};
    let text = cause.to_string();
    match cause {
        // `NoSuchBucket` is S3's error code. `object_store` passes it on only in the reply's body.
        NotFound { .. } if text.contains("NoSuchBucket") => {
            Error::failed("there is no such bucket")
        }
        NotFound { .. } => Error::new(ErrorKind::Missing, "S3 has no such bucket or object"),
        // The reply may quote the key and the session token.
        PermissionDenied { .. } | Unauthenticated { .. } => {
            Error::new(ErrorKind::Denied, "S3 denied access").hint(
                "check AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and AWS_REGION",
            )
        }
        _ => {
            let causes =
                std::iter::successors(Some(&cause as &dyn std::error::Error), |at| at.source());
            let root = causes.last().map_or(text, ToString::to_string);
            Error::new(ErrorKind::Network, format_args!("a request to S3 failed: {root:.300}"))
        }
    }
}

impl Backend for S3 {
    fn get(&self, key: &str) -> Result<Option<Content>> {
        Ok(self.find("GET", key, self.client()?.get(&self.path(key)))?.map(|found| {
            let (size, stall) = (Some(found.meta.size), self.http.stall_timeout());
            let body =
                Body { stream: found.into_stream().fuse().boxed(), pending: Bytes::new(), stall };
            Content::Stream { size, reader: Box::new(body) }
        }))
    }

    fn has(&self, key: &str) -> Result<bool> {
        Ok(self.find("HEAD", key, self.client()?.head(&self.path(key)))?.is_some())
    }

    fn may_deny_absent_files(&self) -> bool {
        true
    }

    fn examine(&self, object: &Object) -> Result<Evidence> {
        let key = object.to_string();
        let head_only = GetOptions::new().with_head(true);
        let Some(head) =
            self.find("HEAD", &key, self.client()?.get_opts(&self.path(&key), head_only))?
        else {
            return Ok(Evidence::Absent);
        };
        if head.attributes.get(&UPLOADED_AS).is_some_and(|value| **value == *key) {
            return Ok(Evidence::Sound);
        }
        // S3 derives the tag from the contents.
        Ok(Evidence::Present { version: head.meta.e_tag })
    }

    fn put(&self, key: &str, file: &Path) -> Result<()> {
        let (client, path) = (self.client()?, self.path(key));
        // An upload shows no progress, so each part gets several times the stall timeout.
        let limit = self.http.stall_timeout() * 10;
        let source = File::open(file).at("open", file)?;
        let size = source.metadata().at("read", file)?.len();
        let part_size = PART_SIZE.max(size.div_ceil(MAX_PARTS));
        let next_part = || {
            let mut part = Vec::with_capacity(part_size.min(size) as usize);
            (&source).take(part_size).read_to_end(&mut part).at("read", file).map(|_| part.into())
        };
        let attributes = Attributes::from_iter([(UPLOADED_AS, key.to_owned())]);
        if size <= part_size {
            let sent = wait(limit, client.put_opts(&path, next_part()?, attributes.into()));
            return self.logged("PUT", key, sent.map(drop));
        }
        let mut upload = wait(limit, client.put_multipart_opts(&path, attributes.into()))?;
        let sent = (0..size.div_ceil(part_size))
            .try_for_each(|_| wait(limit, upload.put_part(next_part()?)))
            .and_then(|()| wait(limit, upload.complete()).map(drop));
        if sent.is_err() {
            wait(self.http.stall_timeout(), upload.abort()).or_log("abort an upload to S3");
        }
        self.logged("PUT", key, sent)
    }

    fn list(&self) -> Result<Vec<Listed>> {
        let mut objects = self.client()?.list(Some(&self.prefix));
        let mut listed = Vec::new();
        while let Some(meta) = wait(self.http.stall_timeout(), objects.try_next())? {
            let path =
                meta.location.as_ref().strip_prefix(self.prefix.as_ref()).unwrap_or_default();
            if let Ok(key) = path.trim_start_matches('/').parse()
                && key != Key::Version
            {
                listed.push(Listed { key, size: meta.size, modified: meta.last_modified.into() });
            }
        }
        Ok(listed)
    }
}

struct Body {
    stream: BoxStream<'static, object_store::Result<Bytes>>,
    pending: Bytes,
    stall: Duration,
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.pending.is_empty() {
            let Some(chunk) = wait(self.stall, self.stream.try_next())? else { return Ok(0) };
            self.pending = chunk;
        }
        let length = buffer.len().min(self.pending.len());
        self.pending.copy_to_slice(&mut buffer[..length]);
        Ok(length)
    }
}
