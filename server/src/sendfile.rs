//! Sends files with `sendfile`, so that their bytes never enter this process.
//!
//! hyper takes only bytes. So a file's body is slices of one buffer that is never read, the
//! placeholder, and the file goes into the connection's [`Outbox`]. When hyper writes a slice of the
//! placeholder, the [`Socket`] sends that many bytes of the outbox's first file instead. The
//! placeholder is address space only: the system gives it no memory until it is touched.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::fs::File;
use std::io::{self, IoSlice};
use std::ops::Range;
use std::pin::Pin;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::Body;
use bytes::Bytes;
use futures_util::stream;
use rustix::net::{SendAncillaryBuffer, SendFlags, sendmsg, sockopt};
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;

static PLACEHOLDER: LazyLock<&[u8]> = LazyLock::new(|| vec![0; 4 << 20].leak());

/// The parts of files that a connection has yet to send, in order.
#[derive(Clone, Default)]
pub struct Outbox(Arc<Mutex<VecDeque<Part>>>);

type Part = (File, Range<u64>);

pub struct Socket {
    stream: TcpStream,
    outbox: Outbox,
}

impl Outbox {
    /// A body that is `span` of `file`, which must not be empty. The response needs its own
    /// `Content-Length`.
    pub fn body(self, file: File, span: Range<u64>) -> Body {
        let (mut left, mut part) = (span.end - span.start, Some((file, span)));
        Body::from_stream(stream::iter(std::iter::from_fn(move || {
            // Not before now, since the body of a reply to HEAD is never asked for.
            self.parts().extend(part.take());
            let length = left.min(PLACEHOLDER.len() as u64);
            left -= length;
            let slice = Bytes::from_static(&PLACEHOLDER[..length as usize]);
            (length > 0).then_some(Ok::<_, Infallible>(slice))
        })))
    }

    fn parts(&self) -> MutexGuard<'_, VecDeque<Part>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Socket {
    /// The system drops the connection once the client has taken nothing for `stall`.
    pub fn new(stream: TcpStream, stall: Duration) -> (Self, Outbox) {
        stream.set_nodelay(true).ok();
        sockopt::set_tcp_user_timeout(&stream, stall.as_millis() as u32).ok();
        let outbox = Outbox::default();
        (Self { stream, outbox: outbox.clone() }, outbox)
    }

    fn send(&self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        let is_placeholder =
            |slice: &IoSlice<'_>| PLACEHOLDER.as_ptr_range().contains(&slice.as_ptr());
        let (plain, flags) = match slices.iter().position(is_placeholder) {
            Some(0) => return self.send_file(slices[0].len()),
            // The head waits for the file, to share its first packet.
            Some(first) => (&slices[..first], SendFlags::MORE),
            None => (slices, SendFlags::empty()),
        };
        let flags = flags | SendFlags::NOSIGNAL;
        Ok(sendmsg(&self.stream, plain, &mut SendAncillaryBuffer::default(), flags)?)
    }

    /// Gives 0, which ends the connection, if the file has become shorter.
    fn send_file(&self, length: usize) -> io::Result<usize> {
        let mut parts = self.outbox.parts();
        let Some((file, span)) = parts.front_mut() else { return Ok(0) };
        let sent = rustix::fs::sendfile(&self.stream, file, Some(&mut span.start), length)?;
        if span.is_empty() {
            parts.pop_front();
        }
        Ok(sent)
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        loop {
            ready!(self.stream.poll_write_ready(cx))?;
            match self.stream.try_io(Interest::WRITABLE, || self.send(slices)) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                sent => return Poll::Ready(sent),
            }
        }
    }

    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
