//! Copies what a lock names out of the store: to a mirror, or into a bundle.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use larder_core::{IoContext, Level, Object, Result};
use larder_lockfiles::Lock;

use crate::mirror::{Key, Mirror, bundle};
use crate::{Pinned, Resolver};

/// How many objects were written, and how many were there already.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub written: usize,
    pub bytes: u64,
    pub present: usize,
}

impl Resolver {
    /// Sends a mirror what it lacks of a lock, fetching that first if need be.
    pub fn push(&self, lock: &Lock, mirror: Arc<Mirror>) -> Result<Tally> {
        mirror.prepare(&self.context().store)?;
        let tallies = self
            .for_each(lock, move |resolver, pinned| resolver.push_entry(pinned, &mirror, true))?;
        Ok(tallies.iter().fold(Tally::default(), |sum, one| Tally {
            written: sum.written + one.written,
            bytes: sum.bytes + one.bytes,
            present: sum.present + one.present,
        }))
    }

    /// Sends one entry's objects, and then, if it is to be `recorded`, the pin for first locks.
    pub(crate) fn push_entry(
        &self,
        pinned: &Pinned,
        mirror: &Mirror,
        recorded: bool,
    ) -> Result<Tally> {
        let store = &self.context().store;
        let mut tally = Tally::default();
        let mut missing = Vec::new();
        for object in pinned.objects().into_iter().chain(pinned.archive_file()) {
            match mirror.has(&Key::Object(object.clone()))? {
                true => tally.present += 1,
                false => missing.push(object),
            }
        }
        let file = pinned.archive_file().filter(|file| missing.contains(file));
        if missing.len() > usize::from(file.is_some()) {
            self.restore(pinned)?;
        }
        if file.is_some() && self.archive_file_or_note(pinned).is_none() {
            missing.pop();
        }
        for object in missing {
            let path = store.path(&object);
            tally.bytes += path.metadata().at("read", &path)?.len();
            tally.written += 1;
            mirror.put(&Key::Object(object), &path)?;
        }
        if recorded && let Some((key, text)) = record(pinned) {
            let known = mirror.get(&key)?.map(|old| old.into_text(store.limits().document_size));
            if known.transpose()?.as_ref() != Some(&text) {
                mirror.put_text(&key, &text, store)?;
            }
        }
        Ok(tally)
    }

    /// Writes one file that holds all that a lock names.
    pub fn bundle(&self, lock: &Lock, file: &Path) -> Result<Tally> {
        let store = &self.context().store;
        let objects = self.for_each(lock, |resolver, pinned| {
            resolver.restore(pinned)?;
            // The tree follows from the archive, which is several times smaller.
            Ok(resolver
                .archive_file_or_note(pinned)
                .map_or_else(|| pinned.objects(), |file| vec![file]))
        })?;
        let objects =
            objects.into_iter().flatten().map(|object| (object.clone(), store.path(&object)));
        let objects: BTreeMap<_, _> = objects.collect();
        let records = Pinned::all(lock).iter().filter_map(record).collect();
        let bytes = bundle::write(file, &objects, &records)?;
        Ok(Tally { written: objects.len(), bytes, present: 0 })
    }

    fn archive_file_or_note(&self, pinned: &Pinned) -> Option<Object> {
        let file = self.restore_archive_file(pinned);
        if file.is_none() && pinned.archive().is_some() {
            let label = pinned.declared().label();
            let text =
                format!("the archive of {label} is not to be had, so only its tree is copied");
            self.context().reporter.say(Level::Note, &text);
        }
        file
    }
}

fn record(pinned: &Pinned) -> Option<(Key, String)> {
    let declared = pinned.declared();
    declared.is_remote().then(|| (Key::Pin(declared.key()), pinned.render()))
}
