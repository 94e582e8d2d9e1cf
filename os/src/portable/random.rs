//! The system's source of random bytes.

use std::io;

/// Fills a short buffer with bytes that nobody can guess.
pub fn fill_with_random(buffer: &mut [u8]) -> io::Result<()> {
    getrandom::fill(buffer).map_err(io::Error::other)
}
