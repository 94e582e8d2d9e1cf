//! An index with one file for each package, as conda's CEP 16 describes. A list gives each shard's
//! SHA-256, so a shard that the store has needs no request.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;

use larder_core::settings::is_conda_word;
use larder_core::{Access, Download, Error, IoContext, Object, Result};
use larder_fetchers::{Context, download};
use rattler_conda_types::{PackageRecord, Shard, ShardedRepodata};
use serde::de::DeserializeOwned;

const LARGEST_FILE: u64 = 64 << 20;

pub(super) struct Sharded {
    list: ShardedRepodata,
    /// The address of the shards' directory, with a slash at its end.
    directory: String,
}

impl Sharded {
    /// `address` is that of the list's directory. The result is `None` if the shards are not below
    /// it, since a mirror's list may name the host that the mirror is there to replace.
    pub fn read(address: &str, file: File) -> Result<Option<Self>> {
        let list: ShardedRepodata = decode(file)?;
        let mut directory = format!("{address}/");
        let base = &list.info.shards_base_url;
        for name in base.split('/').filter(|name| !matches!(*name, "" | ".")) {
            if !is_conda_word(name) || base.starts_with('/') {
                return Ok(None);
            }
            directory += &format!("{name}/");
        }
        Ok(Some(Self { list, directory }))
    }

    pub fn names(&self) -> Vec<&str> {
        self.list.shards.keys().map(String::as_str).collect()
    }

    /// The records by their files.
    pub fn records(&self, cx: &Context, name: &str) -> Result<BTreeMap<String, PackageRecord>> {
        let Some(digest) = self.list.shards.get(name).map(hex::encode) else {
            return Ok(BTreeMap::new());
        };
        let url = format!("{}{digest}.msgpack.zst", self.directory).parse()?;
        let shard = Download { url, sha256: digest.parse()? };
        let open = || cx.store.open_verified(&Object::File(shard.sha256.clone()));
        let file = open()
            .or_else(|_| download::fetch(cx, &shard, &Access::default()).and_then(|()| open()))?;
        let Shard { packages, conda_packages, removed, .. } = decode(file)?;
        let present =
            packages.into_iter().chain(conda_packages).filter(|(file, _)| !removed.contains(file));
        Ok(present.map(|(file, record)| (file.to_file_name(), record)).collect())
    }
}

fn decode<T: DeserializeOwned>(file: File) -> Result<T> {
    let mut bytes = Vec::new();
    let stream = zstd::Decoder::new(file).doing("decompress it")?;
    stream.take(LARGEST_FILE).read_to_end(&mut bytes).doing("decompress it")?;
    rmp_serde::from_slice(&bytes)
        .map_err(|cause| Error::invalid(format_args!("it is malformed: {cause}")))
}
