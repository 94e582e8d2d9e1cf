//! An index in one `repodata.json`, which stays on disk.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek};

use larder_core::{IoContext, LogFailure, Result, Store};
use rattler_conda_types::PackageRecord;

use super::spans::Spans;

pub(super) struct Whole {
    file: File,
    spans: Spans,
}

impl Whole {
    pub fn read(file: File) -> Result<Self> {
        Ok(Self { spans: Spans::find(&file)?, file })
    }

    pub fn read_compressed(store: &Store, compressed: File) -> Result<Self> {
        let (mut file, mut budget) = (store.scratch_file()?, store.limits().budget());
        let text = zstd::Decoder::new(compressed).doing("decompress it")?;
        let text = text.take(budget.bytes_left().saturating_add(1));
        let size = io::copy(&mut io::BufReader::with_capacity(1 << 17, text), &mut file);
        budget.spend_bytes(size.doing("decompress it")?)?;
        file.rewind().doing("read it")?;
        Self::read(file)
    }

    pub fn names(&self) -> Vec<&str> {
        self.spans.0.keys().map(String::as_str).collect()
    }

    /// The records by their files. One that cannot be parsed is left out, as other clients do.
    pub fn records(&self, name: &str) -> Result<BTreeMap<String, PackageRecord>> {
        let mut records = BTreeMap::new();
        for span in self.spans.0.get(name).into_iter().flatten() {
            let length = (span.end - span.start) as usize;
            let mut object = vec![b'{'; length + 2];
            object[length + 1] = b'}';
            larder_os::files::read_exact_at(&self.file, &mut object[1..=length], span.start)
                .doing("read a channel's index")?;
            let record = serde_json::from_slice::<BTreeMap<_, _>>(&object);
            records.extend(
                record.or_log(format_args!("parse a record of {name}")).unwrap_or_default(),
            );
        }
        Ok(records)
    }
}
