//! Finds where each package's records lie in a `repodata.json`, in one pass and little memory.
//! conda-forge's is hundreds of megabytes, which would all be resident if the file were mapped.

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;

use larder_core::{Error, IoContext, Result};
use serde::de::{DeserializeOwned, IgnoredAny};

const CHUNK: usize = 1 << 20;
/// The most bytes in one record, or in one value beside the tables of records.
const LARGEST_VALUE: usize = 64 << 20;
const MOST_RECORDS: usize = 10_000_000;

/// For each package, the place of each `"FILE": {RECORD}`.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Spans(pub BTreeMap<String, Vec<Range<u64>>>);

/// A part of the stream, from which serde_json takes one value at a time.
struct Window<R> {
    stream: R,
    chunk: usize,
    bytes: Vec<u8>,
    /// How many of `bytes` have been taken.
    taken: usize,
    /// Where `bytes` starts in the stream.
    start: u64,
}

impl Spans {
    pub fn find(stream: impl Read) -> Result<Self> {
        Self::find_in_chunks(stream, CHUNK)
    }

    fn find_in_chunks(stream: impl Read, chunk: usize) -> Result<Self> {
        let mut window = Window { stream, chunk, bytes: Vec::new(), taken: 0, start: 0 };
        let (mut spans, mut count) = (Self::default(), 0);
        window.members(|window, key, _| {
            if key != "packages" && key != "packages.conda" {
                return window.value::<IgnoredAny>().map(drop);
            }
            window.members(|window, file, start| {
                window.value::<IgnoredAny>()?;
                count += 1;
                if count > MOST_RECORDS {
                    return Err(Error::invalid(format_args!("it has over {MOST_RECORDS} records")));
                }
                // A file is called NAME-VERSION-BUILD, and only its name may hold a `-`.
                if let Some(name) = file.rsplitn(3, '-').nth(2).filter(|name| name.len() < 256) {
                    spans.0.entry(name.to_owned()).or_default().push(start..window.position());
                }
                Ok(())
            })
        })?;
        Ok(spans)
    }
}

impl<R: Read> Window<R> {
    fn position(&self) -> u64 {
        self.start + self.taken as u64
    }

    /// Reads an object. `visit` is given each key and where that starts, and must take the value.
    fn members(&mut self, mut visit: impl FnMut(&mut Self, &str, u64) -> Result<()>) -> Result<()> {
        self.expect(b'{')?;
        if self.take_if(b'}')? {
            return Ok(());
        }
        loop {
            let start = self.position();
            let key: String = self.value()?;
            self.expect(b':')?;
            visit(self, &key, start)?;
            if !self.take_if(b',')? {
                return self.expect(b'}');
            }
        }
    }

    fn value<T: DeserializeOwned>(&mut self) -> Result<T> {
        loop {
            let rest = &self.bytes[self.taken..];
            let mut values = serde_json::Deserializer::from_slice(rest).into_iter::<T>();
            match values.next() {
                // A number that ends with the window may go on beyond it.
                Some(Ok(value)) if values.byte_offset() < rest.len() => {
                    self.taken += values.byte_offset();
                    return Ok(value);
                }
                // serde_json calls a number that is cut off invalid, not unfinished.
                Some(Err(cause)) if !cause.is_eof() && !ends_in_number(rest) => {
                    return Err(self.malformed());
                }
                _ => self.read_more()?,
            }
        }
    }

    fn take_if(&mut self, mark: u8) -> Result<bool> {
        loop {
            match self.bytes.get(self.taken) {
                None => self.read_more()?,
                Some(byte) if byte.is_ascii_whitespace() => self.taken += 1,
                Some(&byte) => {
                    self.taken += usize::from(byte == mark);
                    return Ok(byte == mark);
                }
            }
        }
    }

    fn expect(&mut self, mark: u8) -> Result<()> {
        if self.take_if(mark)? { Ok(()) } else { Err(self.malformed()) }
    }

    fn read_more(&mut self) -> Result<()> {
        self.start = self.position();
        self.bytes.drain(..std::mem::take(&mut self.taken));
        if self.bytes.len() >= LARGEST_VALUE {
            return Err(Error::invalid(format_args!(
                "it has a value of over {LARGEST_VALUE} bytes"
            )));
        }
        let wanted = self.chunk.max(self.bytes.len()) as u64;
        match (&mut self.stream).take(wanted).read_to_end(&mut self.bytes).doing("read it")? {
            0 => Err(self.malformed()),
            _ => Ok(()),
        }
    }

    fn malformed(&self) -> Error {
        Error::invalid(format_args!("it is not an index in JSON, from byte {} on", self.position()))
    }
}

fn ends_in_number(bytes: &[u8]) -> bool {
    bytes.last().is_some_and(|byte| b"+-.eE".contains(byte))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::{Map, Value, json};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn each_record_is_found_wherever_the_chunks_end(
            files in prop::collection::btree_map("[ab](-c)?-[0-9]-[0-9]", ("[\"{}é,\\\\]{0,4}", -1e20..1e20), 0..6),
            chunk in 1..40usize,
            is_pretty: bool,
        ) {
            let table: Map<_, _> = files.iter().map(|(file, record)| (file.clone(), json!(record))).collect();
            let index = json!({ "info": { "packages": 1 }, "n": -12.5, "packages": {}, "packages.conda": table, "v": 10 });
            let text = if is_pretty { format!("{index:#}") } else { index.to_string() };

            let spans = Spans::find_in_chunks(text.as_bytes(), chunk).unwrap();

            let mut found = Vec::new();
            for (name, span) in spans.0.iter().flat_map(|(name, all)| all.iter().map(move |it| (name, it))) {
                let member = format!("{{{}}}", &text[span.start as usize..span.end as usize]);
                let file = serde_json::from_str::<Map<String, Value>>(&member).unwrap().keys().next().unwrap().clone();
                prop_assert_eq!(&file[..file.len() - 4], name);
                found.push(file);
            }
            found.sort();
            prop_assert_eq!(found, Vec::from_iter(files.into_keys()));
            prop_assert!(Spans::find_in_chunks(&text.as_bytes()[..text.len() - 1], chunk).is_err());
        }
    }
}
