//! A TCP listener that another thread can stop, where closing it would not wake `accept`.

use std::io;
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};

pub struct StoppableListener {
    listener: TcpListener,
    is_stopped: AtomicBool,
}

impl StoppableListener {
    pub fn new(listener: TcpListener) -> Self {
        Self { listener, is_stopped: AtomicBool::new(false) }
    }

    /// The next connection, or `None` once the listener has been stopped.
    pub fn accept(&self) -> io::Result<Option<TcpStream>> {
        if self.is_stopped.load(Ordering::SeqCst) {
            return Ok(None);
        }
        let (stream, _) = self.listener.accept()?;
        Ok(Some(stream).filter(|_| !self.is_stopped.load(Ordering::SeqCst)))
    }

    /// Wakes a thread that waits in [`Self::accept`], by connecting to it.
    pub fn stop(&self) -> io::Result<()> {
        if !self.is_stopped.swap(true, Ordering::SeqCst) {
            TcpStream::connect(self.listener.local_addr()?)?;
        }
        Ok(())
    }
}

#[test]
fn stopping_wakes_the_thread_that_accepts() {
    let listener = StoppableListener::new(TcpListener::bind("127.0.0.1:0").unwrap());
    std::thread::scope(|scope| {
        let accepted = scope.spawn(|| listener.accept());
        listener.stop().unwrap();
        assert!(accepted.join().unwrap().unwrap().is_none());
    });
}
