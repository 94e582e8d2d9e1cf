//! Holds a download halfway for as long as a test likes.

use std::fs;
use std::io::{self, Cursor, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::running::eventually;
use crate::support::{Body, Download, Forge, Response};

#[derive(Default)]
struct State {
    reached: AtomicBool,
    open: OnceLock<()>,
}

/// Opens when dropped.
pub struct Gate(Arc<State>);

struct Pause(Arc<State>);

impl Read for Pause {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.reached.store(true, Ordering::SeqCst);
        self.0.open.wait();
        Ok(0)
    }
}

impl Gate {
    pub fn before(forge: &Forge, file: &Download) -> Self {
        let (gate, file) = (Self(Arc::default()), file.clone());
        let state = gate.0.clone();
        forge.handle(move |request| {
            let mut start =
                fs::read(&file.path).ok().filter(|_| file.url.ends_with(&request.path))?;
            let size = start.len();
            let end = Cursor::new(start.split_off(size / 2));
            let body = Cursor::new(start).chain(Pause(state.clone())).chain(end);
            Some(Response::new(200).body(Body::Sized(size as u64, Box::new(body))))
        });
        gate
    }

    #[track_caller]
    pub fn wait_until_reached(&self) {
        eventually("a request for the file", || self.0.reached.load(Ordering::SeqCst));
    }
}

impl Drop for Gate {
    fn drop(&mut self) {
        self.0.open.get_or_init(|| ());
    }
}
