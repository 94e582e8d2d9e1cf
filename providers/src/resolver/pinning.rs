//! Turns a declaration into a pin.

use std::time::SystemTime;

use larder_core::{
    Access, Address, ClonePin, Download, Error, ErrorKind, Level, PackageName, Pin, Result, Source,
};
use larder_fetchers::{Attempts, archive};

use super::{Resolver, failed};
use crate::{Declared, Pinned};

impl Resolver {
    /// Resolves a source afresh, and puts its objects in the store. Offline, only what cannot move
    /// or lies on this machine can be pinned.
    pub fn pin(&self, name: &PackageName, source: &Source, access: &Access) -> Result<Pin> {
        match self.pin_entry(&Declared::Package(name.clone(), source.clone()), access)? {
            Pinned::Package(_, pin) => Ok(pin),
            _ => Err(wrong_kind()),
        }
    }

    pub fn pin_download(&self, url: &Address, access: &Access) -> Result<Download> {
        match self.pin_entry(&Declared::Download(url.clone()), access)? {
            Pinned::Download(download) => Ok(download),
            _ => Err(wrong_kind()),
        }
    }

    pub fn pin_clone(&self, url: &Address, access: &Access) -> Result<ClonePin> {
        match self.pin_entry(&Declared::Clone(url.clone()), access)? {
            Pinned::Clone(clone) => Ok(clone),
            _ => Err(wrong_kind()),
        }
    }

    pub fn pin_entry(&self, declared: &Declared, access: &Access) -> Result<Pinned> {
        let _turn = self.take_turn(declared)?;
        let pinned =
            self.pin_in_turn(declared, access).map_err(|error| failed("fetch", declared, error))?;
        if let Declared::Package(_, Source::Archive(_)) | Declared::Download(_) = declared
            && !declared.is_fixed()
            && declared.addresses().first().is_some_and(archive::is_of_branch)
        {
            let text = format!(
                "{} is an archive of a branch, whose locked bytes will vanish upstream\n\n\
                 hint: name a tag or a commit, or keep a copy with `larder push` or `larder vendor`",
                declared.label()
            );
            self.context.reporter.say(Level::Warning, &text);
        }
        Ok(pinned)
    }

    fn pin_in_turn(&self, declared: &Declared, access: &Access) -> Result<Pinned> {
        let cx = &self.context;
        if let Declared::Package(name, Source::Archive(source)) = declared
            && let Some(pin) = archive::stored(cx, name, source, None)?
        {
            return Ok(Pinned::Package(name.clone(), Pin::Archive(pin)));
        }
        // One project's providers may not decide what another project pins.
        let providers: Vec<String> = self.chain.iter().map(ToString::to_string).collect();
        let key = ("pinned", declared.key(), providers);
        let is_shared = declared.is_remote();
        if let Some((made, pinned)) =
            cx.store.recall::<(SystemTime, Pinned)>(&key).filter(|_| is_shared)
            && (self.fresh_since..=SystemTime::now()).contains(&made)
            && !cx.is_offline()
            && let Some(pinned) =
                pinned.answering(declared).filter(|pinned| pinned.is_in(&cx.store))
        {
            return Ok(pinned);
        }

        let mut attempts = Attempts::default();
        for provider in self.chain.iter() {
            match provider.pin(cx, declared, access) {
                Ok(None) => {}
                Ok(Some(pinned)) => {
                    attempts.report(&*cx.reporter);
                    if is_shared {
                        cx.store.remember(&key, &(SystemTime::now(), &pinned));
                    }
                    return Ok(pinned);
                }
                Err(error) => attempts.note(provider.place(declared), error),
            }
        }
        self.recall(declared, attempts.into_error())
    }

    /// The last resort after `failure`: what a mirror was once given for this declaration.
    fn recall(&self, declared: &Declared, mut failure: Error) -> Result<Pinned> {
        use ErrorKind::{Denied, Failed, Missing, Network, Offline};
        let may_move = self.context.is_offline() && !declared.is_fixed();
        if may_move || !matches!(failure.kind(), Denied | Failed | Missing | Network | Offline) {
            return Err(failure);
        }
        for provider in self.chain.iter() {
            match provider.recall(&self.context, declared) {
                Ok(None) => {}
                Ok(Some(pinned)) => {
                    let label = declared.label();
                    let text = format!(
                        "{label} is pinned as it was pushed to {provider}, without a check upstream\n  {}",
                        failure.message()
                    );
                    self.context.reporter.say(Level::Warning, &text);
                    return Ok(pinned);
                }
                Err(error) if failure.to_string().contains(error.message()) => {}
                Err(error) => {
                    failure =
                        failure.field("tried", format_args!("{provider}: {}", error.message()))
                }
            }
        }
        Err(failure)
    }
}

fn wrong_kind() -> Error {
    Error::failed("a provider answered with another kind of entry")
}
