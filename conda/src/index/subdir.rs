//! Gets the index of one directory of a channel, in the best form that the channel has.

use larder_core::{Access, ErrorKind, Level, LogFailure, Object, Result, Sha256};
use larder_fetchers::{Context, download};
use rattler_conda_types::RepoDataRecord;
use serde::{Deserialize, Serialize};

use super::sharded::Sharded;
use super::whole::Whole;
use crate::records;

pub(crate) struct Index {
    channel: String,
    subdir: String,
    contents: Contents,
}

enum Contents {
    Absent,
    Whole(Whole),
    Sharded(Box<Sharded>),
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Form {
    Sharded,
    Compressed,
    Plain,
}

const FILES: [(Form, &str); 3] = [
    (Form::Sharded, "repodata_shards.msgpack.zst"),
    (Form::Compressed, "repodata.json.zst"),
    (Form::Plain, "repodata.json"),
];

/// The file that was last received, if the channel had one.
type LastAnswer = Option<(Form, Sha256)>;

impl Index {
    /// Asks the channel, and falls back on its last answer if it cannot be reached. `places` tells
    /// apart the channels that different settings give one name.
    pub fn load(cx: &Context, channel: &str, subdir: &str, places: &[String]) -> Result<Self> {
        let (address, key) =
            (format!("conda://{channel}/{subdir}"), ("conda index 1", places, subdir));
        let contents = match fetch(cx, &address) {
            Ok((answer, contents)) => {
                cx.store.remember(&key, &answer);
                contents
            }
            Err(error) if matches!(error.kind(), ErrorKind::Offline | ErrorKind::Network) => {
                let last = cx.store.recall::<LastAnswer>(&key).and_then(|answer| match answer {
                    None => Some(Contents::Absent),
                    Some((form, file)) => {
                        open(cx, &address, form, file).or_log("read the last index")?
                    }
                });
                match (last, error.kind()) {
                    (None, ErrorKind::Offline) => {
                        return Err(error.hint("run `larder lock` with the network first"));
                    }
                    (None, _) => return Err(error),
                    (Some(last), ErrorKind::Offline) => last,
                    (Some(last), _) => {
                        let text =
                            format!("the channel {channel} is out of reach; using its last index");
                        cx.reporter.say(Level::Warning, &text);
                        last
                    }
                }
            }
            Err(error) => return Err(error),
        };
        Ok(Self { channel: channel.to_owned(), subdir: subdir.to_owned(), contents })
    }

    pub fn is_absent(&self) -> bool {
        matches!(self.contents, Contents::Absent)
    }

    pub fn names(&self) -> Vec<&str> {
        match &self.contents {
            Contents::Absent => Vec::new(),
            Contents::Whole(whole) => whole.names(),
            Contents::Sharded(sharded) => sharded.names(),
        }
    }

    /// Each build of a package that can be pinned, in the newer format where it has both.
    pub fn records(&self, cx: &Context, name: &str) -> Result<Vec<RepoDataRecord>> {
        let mut by_file = match &self.contents {
            Contents::Absent => return Ok(Vec::new()),
            Contents::Whole(whole) => whole.records(name)?,
            Contents::Sharded(sharded) => sharded.records(cx, name)?,
        };
        let stems = by_file.keys().filter_map(|file| file.strip_suffix(".conda"));
        for twin in Vec::from_iter(stems.map(|stem| format!("{stem}.tar.bz2"))) {
            by_file.remove(&twin);
        }
        let own = by_file.into_iter().filter(|(_, record)| record.name.as_normalized() == name);
        let located = own.filter_map(|(file, record)| {
            records::locate(record, &self.channel, &self.subdir, &file).or_log("use a record")
        });
        Ok(located.collect())
    }
}

fn fetch(cx: &Context, address: &str) -> Result<(LastAnswer, Contents)> {
    for (form, name) in FILES {
        let file =
            match download::pin(cx, &format!("{address}/{name}").parse()?, &Access::default()) {
                Ok(download) => download.sha256,
                Err(error) if error.kind() == ErrorKind::Missing => continue,
                // A bucket refuses what it does not have. A true refusal shows at the last file.
                Err(error) if error.kind() == ErrorKind::Denied && form != Form::Plain => continue,
                Err(error) => return Err(error),
            };
        let blame = |error: larder_core::Error| error.field("in", format_args!("{address}/{name}"));
        if let Some(contents) = open(cx, address, form, file.clone()).map_err(blame)? {
            return Ok((Some((form, file)), contents));
        }
    }
    Ok((None, Contents::Absent))
}

fn open(cx: &Context, address: &str, form: Form, file: Sha256) -> Result<Option<Contents>> {
    let file = cx.store.open_verified(&Object::File(file))?;
    Ok(match form {
        Form::Sharded => Sharded::read(address, file)?.map(|it| Contents::Sharded(Box::new(it))),
        Form::Compressed => Some(Contents::Whole(Whole::read_compressed(&cx.store, file)?)),
        Form::Plain => Some(Contents::Whole(Whole::read(file)?)),
    })
}
