//! HTTP/1.1 requests and responses, written out here so that a test can break one at any byte.

use std::io::{self, BufRead, Read, Write};
use std::sync::atomic::{AtomicU64, Ordering};

use percent_encoding::percent_decode_str;

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// As sent, with its query. A client that takes the forge for a proxy sends a whole URL.
    pub target: String,
    /// Decoded, with its leading slash and without the query.
    pub path: String,
    pub query: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

pub struct Response {
    pub(super) status: u16,
    headers: Vec<(String, String)>,
    body: Body,
    fault: Option<(u64, Fault)>,
}

pub enum Body {
    Sized(u64, Box<dyn Read>),
    /// Sent in chunks, with no length.
    Stream(Box<dyn Read>),
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    Cut,
    Stall,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        let found = self.headers.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.as_str())
    }

    pub(super) fn read(stream: &mut io::BufReader<impl Read + Write>) -> io::Result<Self> {
        let first = line(stream)?;
        let mut words = first.split(' ').map(str::to_owned);
        let (method, target) = words.next().zip(words.next()).ok_or(io::ErrorKind::InvalidData)?;
        let (path, query) = target.split_once('?').unwrap_or((&target, ""));
        let path = percent_decode_str(path).decode_utf8_lossy().into_owned();
        let (query, headers) = (query.to_owned(), read_headers(stream)?);
        let mut request = Self { method, target, path, query, headers, body: Vec::new() };
        if request.header("Expect").is_some() {
            stream.get_mut().write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
        }
        if let Some(length) = request.header("Content-Length") {
            let length = length.parse().map_err(io::Error::other)?;
            stream.take(length).read_to_end(&mut request.body)?;
        } else if request.header("Transfer-Encoding").is_some() {
            loop {
                let length = u64::from_str_radix(&line(stream)?, 16).map_err(io::Error::other)?;
                stream.take(length).read_to_end(&mut request.body)?;
                line(stream)?;
                if length == 0 {
                    break;
                }
            }
        }
        Ok(request)
    }
}

fn line(stream: &mut impl BufRead) -> io::Result<String> {
    let mut line = Vec::new();
    match stream.read_until(b'\n', &mut line)? {
        0 => Err(io::ErrorKind::UnexpectedEof.into()),
        _ => Ok(String::from_utf8_lossy(line.trim_ascii_end()).into_owned()),
    }
}

pub(super) fn read_headers(stream: &mut impl BufRead) -> io::Result<Vec<(String, String)>> {
    let mut headers = Vec::new();
    while let Some((name, value)) = line(stream)?.split_once(':') {
        headers.push((name.to_owned(), value.trim().to_owned()));
    }
    Ok(headers)
}

impl Response {
    pub fn new(status: u16) -> Self {
        let body = Body::Sized(0, Box::new(io::empty()));
        Self { status, headers: Vec::new(), body, fault: None }
    }

    pub fn ok(content: impl Into<Vec<u8>>) -> Self {
        Self::new(200).content(content)
    }

    /// Closes the connection without a word.
    pub fn hang_up() -> Self {
        Self::new(0)
    }

    pub fn header(mut self, name: &str, value: impl ToString) -> Self {
        self.headers.push((name.to_owned(), value.to_string()));
        self
    }

    pub fn content(self, content: impl Into<Vec<u8>>) -> Self {
        let content = content.into();
        self.body(Body::Sized(content.len() as u64, Box::new(io::Cursor::new(content))))
    }

    pub fn body(self, body: Body) -> Self {
        Self { body, ..self }
    }

    /// Closes the connection after this much of the body.
    pub fn cut_after(self, bytes: u64) -> Self {
        Self { fault: Some((bytes, Fault::Cut)), ..self }
    }

    /// Falls silent after this much of the body, until the client gives up.
    pub fn stall_after(self, bytes: u64) -> Self {
        Self { fault: Some((bytes, Fault::Stall)), ..self }
    }

    /// Returns whether the connection can take another request.
    pub(super) fn write(
        self,
        request: &Request,
        stream: &mut (impl Read + Write),
        sent: &AtomicU64,
    ) -> io::Result<bool> {
        let Ok(status) = http::StatusCode::from_u16(self.status) else { return Ok(false) };
        let (framing, chunked, body) = match self.body {
            Body::Sized(length, body) => (format!("Content-Length: {length}"), false, body),
            Body::Stream(body) => ("Transfer-Encoding: chunked".to_owned(), true, body),
        };
        let headers = self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n"));
        let headers: String = headers.collect();
        stream.write_all(format!("HTTP/1.1 {status}\r\n{headers}{framing}\r\n\r\n").as_bytes())?;
        if request.method != "HEAD" {
            let mut body = body.take(self.fault.map_or(u64::MAX, |(bytes, _)| bytes));
            let mut buffer = vec![0; 1 << 16];
            while let length @ 1.. = body.read(&mut buffer)? {
                sent.fetch_add(length as u64, Ordering::SeqCst);
                let part = &buffer[..length];
                if chunked {
                    stream.write_all(
                        &[format!("{length:x}\r\n").as_bytes(), part, b"\r\n"].concat(),
                    )?;
                } else {
                    stream.write_all(part)?;
                }
            }
            if chunked && self.fault.is_none() {
                stream.write_all(b"0\r\n\r\n")?;
            }
        }
        stream.flush()?;
        if let Some((_, Fault::Stall)) = self.fault {
            io::copy(stream, &mut io::sink())?;
        }
        Ok(self.fault.is_none() && request.header("Connection") != Some("close"))
    }
}
