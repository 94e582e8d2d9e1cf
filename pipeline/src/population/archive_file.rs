//! An archive's own file: one that the project holds, or one in its download directory.

use std::fs::File;

use larder_core::{AddressKind, Error, ErrorKind, IoContext, Object, Pin, Result, Source};
use larder_fetchers::archive;

use super::{Input, Job, write_file};
use crate::declaration::file_name;

impl Job<'_> {
    /// Like CMake, takes an archive with the declared hash from the download directory. One at
    /// a path outside the project is taken too, since only its hash ties it to the lock.
    pub(super) fn take_kept_archive(&self) -> Option<Pin> {
        let Source::Archive(source) = &self.fetch.source else { return None };
        let path = match source.url.kind() {
            AddressKind::Local => source.url.as_str().into(),
            _ => self.places.download.join(file_name(&self.declaration.options)),
        };
        if source.hash.is_none() || !path.is_file() {
            return None;
        }
        let cx = self.session.resolver_for(self.fetch.disconnected).ok()?.context();
        let name = &self.fetch.name;
        let receive = || archive::receive(cx, name, source, &mut File::open(&path).ok()?).ok();
        archive::stored(cx, name, source, None).ok()?.or_else(receive).map(Pin::Archive)
    }

    /// The archive, if it is one of the project's own files.
    pub(super) fn own_archive(&self) -> Option<Input> {
        let Source::Archive(source) = &self.fetch.source else { return None };
        (source.url.kind() == AddressKind::InProject)
            .then(|| Input::of(&self.session.project.directory.join(source.url.as_str())))?
    }

    /// The store would hide that such a file has been replaced.
    pub(super) fn check_own_archive(&self, pin: &Pin) -> Result<()> {
        let (Some(file), Pin::Archive(locked), Source::Archive(source)) =
            (self.own_archive(), pin, &self.fetch.source)
        else {
            return Ok(());
        };
        if file.sha256 == locked.sha256 {
            return Ok(());
        }
        let name = &self.fetch.name;
        let mut contents = File::open(&file.path).at("open", &file.path)?;
        if archive::receive(self.session.resolver()?.context(), name, source, &mut contents)?.tree
            == locked.tree
        {
            return Ok(());
        }
        let message = format!("`{name}` does not match {}", self.session.project.lockfile.name());
        Err(Error::new(ErrorKind::Mismatch, message)
            .field("from", &source.url)
            .field("locked", format_args!("sha256 {}", locked.sha256))
            .field("received", format_args!("sha256 {}", file.sha256))
            .hint(format_args!("if it was changed on purpose, run `larder update {name}`")))
    }

    /// Leaves the archive where the project has said to keep it, if it has.
    pub(super) fn keep_archive(&self, pin: &Pin) -> Result<()> {
        let Pin::Archive(archive) = pin else { return Ok(()) };
        let path = self.places.download.join(file_name(&self.declaration.options));
        if self.places.keeps_archive
            && !path.starts_with(&self.places.source)
            && self.places.file.as_ref() != Some(&path)
            && Input::of(&path).is_none_or(|old| old.sha256 != archive.sha256)
            && let Ok(file) =
                self.session.project.store.open_verified(&Object::File(archive.sha256.clone()))
        {
            write_file(&path, file)?;
        }
        Ok(())
    }
}
