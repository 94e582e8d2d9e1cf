//! Sends built packages to a mirror, and gets them from one.

use std::io::Read;
use std::path::Path;

use larder_core::settings::PublicKey;
use larder_core::{Error, ErrorKind, IoContext, Object, Result, Sha256, Store};

use super::archive;
use super::signing_key::SigningKey;
use super::statement::{Build, Statement};
use crate::mirror::condition::{self, Condition};
use crate::mirror::{Extra, Key, Mirror};
use crate::{Content, Tally, objects};

/// How many variants a statement keeps.
const MOST_BUILDS: usize = 16;

/// The builds that `signer` vouches for under `key`.
pub fn find(
    mirror: &Mirror,
    store: &Store,
    key: &Sha256,
    signer: &PublicKey,
) -> Result<Vec<Build>> {
    mirror.check()?;
    let Some(content) = mirror.get_extra(&Extra::Binaries(Statement::name(key, signer)))? else {
        return Ok(Vec::new());
    };
    let (statement, actual) = Statement::verify(&content.into_text(store.limits().document_size)?)?;
    if actual != *signer {
        return Err(Error::new(ErrorKind::Mismatch, format_args!("it is signed by {actual}")));
    }
    if statement.key != *key {
        return Err(Error::new(ErrorKind::Mismatch, "it is signed for other inputs"));
    }
    Ok(statement.builds)
}

/// Creates `prefix` with the build's files. Nothing is unpacked before its digest has been checked.
pub fn download(mirror: &Mirror, store: &Store, build: &Build, prefix: &Path) -> Result<()> {
    let object = Object::File(build.archive.clone());
    let content = mirror.get(&Key::Object(object.clone()))?;
    let reader = content.ok_or_else(|| objects::lacks(&object))?.into_reader()?;
    let content = Content::Stream { size: None, reader: Box::new(reader.take(build.size)) };
    archive::unpack(store, objects::stage(store, &object, content)?.path(), prefix)
}

/// Sends the files in `prefix`, and then the statement that makes clients take them.
pub fn upload(
    mirror: &Mirror,
    store: &Store,
    signing_key: &SigningKey,
    key: &Sha256,
    variant: Sha256,
    record: String,
    prefix: &Path,
) -> Result<Tally> {
    let signer = signing_key.public();
    let old = match find(mirror, store, key, &signer) {
        Err(error) if matches!(error.kind(), ErrorKind::Mismatch | ErrorKind::Invalid) => {
            tracing::info!("replacing a list of built packages on {mirror}: {}", error.message());
            Vec::new()
        }
        found => found?,
    };
    let packed = archive::pack(store, prefix)?;
    let size = packed.path().metadata().at("read", packed.path())?.len();
    let build = Build { archive: packed.digest(), size, variant, record };
    let object = Object::File(packed.digest());
    let is_there = condition::of(mirror, &object, store)? == Condition::Sound;
    if is_there && old.contains(&build) {
        return Ok(Tally { present: 1, ..Tally::default() });
    }
    if !is_there {
        mirror.put(&Key::Object(object), packed.path())?;
    }
    let others = old.into_iter().filter(|other| other.variant != build.variant);
    let builds = [build.clone()].into_iter().chain(others).take(MOST_BUILDS).collect();
    let text = Statement { key: key.clone(), builds }.sign(signing_key)?;
    mirror.put_extra(&Extra::Binaries(Statement::name(key, &signer)), text.as_bytes(), store)?;
    Ok(Tally { written: 1, bytes: if is_there { 0 } else { size }, present: 0 })
}
