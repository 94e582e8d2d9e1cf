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

pub(super) struct Innermost<'a> {
    /// A copy of the stream's first bytes.
    pub head: Vec<u8>,
    pub stream: Box<dyn BufRead + 'a>,
    /// The file extensions of the compressions that were taken off, the outermost first.
    pub layers: Vec<&'static str>,
}

pub(super) fn decode<'a>(stream: impl Read + 'a) -> io::Result<Innermost<'a>> {
    let mut stream: Box<dyn Read + 'a> = Box::new(stream);
    let mut layers = Vec::new();
    loop {
        let head = head(&mut stream)?;
        let whole = BufReader::with_capacity(1 << 17, Cursor::new(head.clone()).chain(stream));
        let is_done = layers.len() == MOST_LAYERS || super::tarball::is_header(&head);
        let Some(layer) = announced(&head).filter(|_| !is_done) else {
            return Ok(Innermost { head, stream: Box::new(whole), layers });
        };
        stream = match layer {
            "gz" => Box::new(flate2::bufread::MultiGzDecoder::new(whole)),
            "bz2" => Box::new(bzip2::bufread::MultiBzDecoder::new(whole)),
            "zst" => {
                let mut decoder = zstd::Decoder::with_buffer(whole)?;
                decoder.window_log_max(MEMORY_LIMIT.ilog2())?;
                Box::new(decoder)
            }
            _ => {
                let decoder = Stream::new_auto_decoder(MEMORY_LIMIT, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(whole, decoder))
            }
        };
        layers.push(layer);
    }
}

fn announced(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [0x1f, 0x8b, ..] => "gz",
        [b'B', b'Z', b'h', ..] => "bz2",
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => "xz",
        [0x5d, 0, 0, ..] => "lzma",
        [b'L', b'Z', b'I', b'P', ..] => "lz",
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => "zst",
        _ => return None,
    })
}
