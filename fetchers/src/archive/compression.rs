//! Takes off whatever compression the first bytes announce.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use liblzma::stream::{CONCATENATED, Stream};

/// The most memory that a decompressor may ask for. `xz -9` needs 65 MiB.
pub(super) const MEMORY_LIMIT: u64 = 512 << 20;
/// Some servers compress a compressed file once more.
const MOST_LAYERS: usize = 3;

/// The first bytes: one tar header's worth, or all there is.
pub(super) fn head(stream: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    stream.take(512).read_to_end(&mut head)?;
    Ok(head)
}

/// The innermost stream, and a copy of its first bytes.
pub(super) fn decode<'a>(stream: impl Read + 'a) -> io::Result<(Vec<u8>, Box<dyn BufRead + 'a>)> {
    let mut stream: Box<dyn Read + 'a> = Box::new(stream);
    let mut layers = 0;
    loop {
        let head = head(&mut stream)?;
        let whole = BufReader::with_capacity(1 << 17, Cursor::new(head.clone()).chain(stream));
        stream = match head[..] {
            _ if layers == MOST_LAYERS || super::tarball::is_header(&head) => {
                return Ok((head, Box::new(whole)));
            }
            [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(whole)),
            [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(whole)),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..]
            | [0x5d, 0, 0, ..]
            | [b'L', b'Z', b'I', b'P', ..] => {
                let decoder = Stream::new_auto_decoder(MEMORY_LIMIT, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(whole, decoder))
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let mut decoder = zstd::Decoder::with_buffer(whole)?;
                decoder.window_log_max(MEMORY_LIMIT.ilog2())?;
                Box::new(decoder)
            }
            _ => return Ok((head, Box::new(whole))),
        };
        layers += 1;
    }
}
