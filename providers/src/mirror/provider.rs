//! A mirror as a link of the chain.

use larder_core::{Access, ArchiveSource, Error, ErrorKind, Object, Pin, Result, Source};
use larder_fetchers::{Context, archive};

use super::pull::{self, Wish};
use super::{Key, Mirror};
use crate::{Declared, Pinned, Provider, objects};

impl Mirror {
    fn fill(&self, cx: &Context, pinned: &Pinned) -> Result<()> {
        objects::fill(cx, pinned, |object| self.get(&Key::Object(object.clone())))
    }

    /// The pin that was pushed for a declaration, with its objects in the store.
    fn recorded(&self, cx: &Context, declared: &Declared) -> Result<Option<Pinned>> {
        let key = Key::Pin(declared.key());
        let Some(content) = self.get(&key)? else { return Ok(None) };
        let text = content.into_text(cx.store.limits().document_size)?;
        self.adopt(cx, declared, Pinned::parse(&key.to_string(), &text)?).map(Some)
    }

    /// Takes the mirror's word for a declaration, after checking all of it that can be checked.
    fn adopt(&self, cx: &Context, declared: &Declared, claimed: Pinned) -> Result<Pinned> {
        let unfit = || Error::new(ErrorKind::Mismatch, "it answered with a pin of something else");
        let claimed = claimed.answering(declared).ok_or_else(unfit)?;
        if let (Some((name, pin)), Some(file)) = (claimed.archive(), claimed.archive_file()) {
            // The digests are worked out here, from the archive's bytes.
            return match self.unpack(cx, name, &pin.source, &file)? {
                Some(pinned) if pinned.archive_file() == Some(file.clone()) => Ok(pinned),
                Some(_) => Err(unfit()),
                None if declared.is_fixed() => Err(objects::lacks(&file)),
                None => self.fill(cx, &claimed).map(|()| claimed.clone()),
            };
        }
        if let Pinned::Package(_, Pin::Git(pin)) = &claimed
            && pin.source.commit().is_some_and(|commit| commit != pin.commit)
        {
            return Err(unfit());
        }
        self.fill(cx, &claimed).map(|()| claimed)
    }

    fn unpack(
        &self,
        cx: &Context,
        name: &larder_core::PackageName,
        source: &ArchiveSource,
        file: &Object,
    ) -> Result<Option<Pinned>> {
        let Some(content) = self.get(&Key::Object(file.clone()))? else { return Ok(None) };
        let _transfer = cx.reporter.transfer(name.as_str());
        let pin = archive::receive(cx, name, source, &mut content.into_reader()?)?;
        Ok(Some(Pinned::Package(name.clone(), Pin::Archive(pin))))
    }

    fn pull(&self, cx: &Context, declared: &Declared, wish: Wish) -> Option<Result<Pinned>> {
        declared.is_remote().then(|| pull::ask(self, wish, cx.store.limits().document_size))?
    }
}

impl Provider for Mirror {
    fn fetch(&self, cx: &Context, pinned: &Pinned, _: &Access) -> Result<bool> {
        self.check()?;
        match self.fill(cx, pinned) {
            Err(lack) if lack.kind() == ErrorKind::Missing => {
                self.pull(cx, &pinned.declared(), Wish::Fetch(pinned.render()))
                    .unwrap_or(Err(lack))?;
                self.fill(cx, pinned)
            }
            filled => filled,
        }
        .map(|()| true)
    }

    fn pin(&self, cx: &Context, declared: &Declared, _: &Access) -> Result<Option<Pinned>> {
        if !declared.is_remote() && !declared.is_fixed() {
            return Ok(None);
        }
        self.check()?;
        if let Declared::Package(name, Source::Archive(source)) = declared
            && let Some(sha256) = source.hash.as_ref().and_then(|hash| hash.as_sha256())
            && let Some(pinned) = self.unpack(cx, name, source, &Object::File(sha256))?
        {
            return Ok(Some(pinned));
        }
        // A declared hash checks a recorded archive in full. A commit does not so check a tree.
        if matches!(declared, Declared::Package(_, Source::Archive(source)) if source.hash.is_some())
            && let Some(pinned) = self.recorded(cx, declared)?
        {
            return Ok(Some(pinned));
        }
        let claimed = self.pull(cx, declared, Wish::Pin(declared.clone())).transpose()?;
        claimed.map(|claimed| self.adopt(cx, declared, claimed)).transpose()
    }

    fn recall(&self, cx: &Context, declared: &Declared) -> Result<Option<Pinned>> {
        self.check()?;
        self.recorded(cx, declared)
    }

    fn probe(&self, _: &Context) -> Option<Result<String>> {
        let describe = |is_marked| match is_marked {
            true => "answers, in a format that this larder knows",
            false => "answers, and has no larder-layout file",
        };
        Some(self.check().map(|is_marked| describe(is_marked).to_owned()))
    }
}
