//! Local connections over loopback TCP, for a system whose standard library has no socket files.
//!
//! The listener's path is a file with its port and a secret, which a client must send first. So, as
//! with a socket file, only those who can enter its directory get an answer.

use std::fs;
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::time::Duration;

use super::random::fill_with_random;
use super::stoppable::StoppableListener;

const SECRET_SIZE: usize = 32;
/// A client sends the secret at once. A stranger who sends nothing holds others up for this long.
const PATIENCE: Duration = Duration::from_secs(5);

pub struct LocalListener {
    listener: StoppableListener,
    secret: [u8; SECRET_SIZE],
}

pub type LocalStream = TcpStream;

impl LocalListener {
    pub fn bind(path: &Path) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let mut secret = [0; SECRET_SIZE];
        fill_with_random(&mut secret)?;
        let port = listener.local_addr()?.port().to_be_bytes();
        fs::File::create_new(path)?.write_all(&[&port[..], &secret].concat())?;
        Ok(Self { listener: StoppableListener::new(listener), secret })
    }

    /// The next connection that knows the secret, or `None` once the listener has been stopped.
    pub fn accept(&self) -> io::Result<Option<LocalStream>> {
        while let Some(mut stream) = self.listener.accept()? {
            match self.admit(&mut stream) {
                Ok(()) => return Ok(Some(stream)),
                Err(error) => tracing::debug!("refused a local connection: {error}"),
            }
        }
        Ok(None)
    }

    /// Ends the listening, and wakes a thread that waits in [`Self::accept`].
    pub fn stop(&self) -> io::Result<()> {
        self.listener.stop()
    }

    fn admit(&self, stream: &mut TcpStream) -> io::Result<()> {
        let mut given = [0; SECRET_SIZE];
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.read_exact(&mut given)?;
        // The time that this takes does not tell where the first difference is.
        if given.iter().zip(self.secret).fold(0, |all, (a, b)| all | (a ^ b)) != 0 {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        stream.set_nodelay(true)?;
        stream.set_read_timeout(None)
    }
}

pub fn connect(path: &Path) -> io::Result<LocalStream> {
    let contents = fs::read(path)?;
    let (port, secret) = contents.split_first_chunk().ok_or(io::ErrorKind::InvalidData)?;
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, u16::from_be_bytes(*port)))?;
    stream.set_nodelay(true)?;
    stream.write_all(secret)?;
    Ok(stream)
}

#[test]
fn only_a_client_with_the_secret_is_accepted() {
    let directory = tempfile::tempdir().unwrap();
    let [path, guess] = ["socket", "guess"].map(|name| directory.path().join(name));
    let listener = LocalListener::bind(&path).unwrap();
    let mut contents = fs::read(&path).unwrap();
    contents[2] ^= 1;
    fs::write(&guess, contents).unwrap();

    connect(&guess).unwrap().write_all(b"stranger").unwrap();
    connect(&path).unwrap().write_all(b"friend").unwrap();

    let accepted = listener.accept().unwrap().unwrap();
    assert_eq!(io::read_to_string(accepted).unwrap(), "friend");
}
