//! Takes a built package from a mirror, if a key in the user's settings has signed it.

use std::path::{Path, PathBuf};

use larder_core::settings::{Extended, PublicKey};
use larder_core::{Error, Level, PackageName, Result, Sha256, files};
use larder_providers::binaries::{self, Build};
use larder_providers::mirror::Mirror;
use serde::{Deserialize, Serialize};

use super::binaries::{LOG, Made, PREFIX};
use super::inputs::Inputs;
use super::installed::walk;
use super::relocation::relocate;
use crate::context::Context;
use crate::pinning::Pins;
use crate::process::child;

/// What a signer says of a build besides its files.
#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    /// Its entry in the signer's store, which its files may name.
    pub directory: PathBuf,
    /// Whether it works only there. This saves other clients the download.
    pub is_bound: bool,
    pub inputs: Inputs,
}

/// The keys that the user trusts, and the mirrors on which to look for what they signed.
pub(super) struct Suppliers {
    pub trusted: Vec<PublicKey>,
    mirrors: Vec<Mirror>,
}

/// What is asked of the suppliers.
pub(super) struct Request<'a> {
    pub cx: &'a Context,
    pub name: &'a PackageName,
    pub key: &'a Sha256,
    /// The entry of the binary cache to fill.
    pub directory: &'a Path,
    /// Says why a build with these inputs cannot stand in for a new one.
    pub difference: &'a dyn Fn(&Inputs) -> Option<String>,
}

impl Suppliers {
    pub fn of(cx: &Context, pins: &Pins) -> Result<Self> {
        let settings = &cx.run.project.settings;
        let trusted = Extended::of(settings)?.binaries.trusted_keys;
        Ok(Self { trusted, mirrors: Mirror::all(settings, &pins.resolver()?.context().http)? })
    }

    /// `None` if the package has to be built from source. The log says why.
    pub fn receive(&self, request: &Request<'_>) -> Result<Option<Made>> {
        let Request { cx, name, key, directory, .. } = request;
        if self.trusted.is_empty() && !self.mirrors.is_empty() {
            tracing::info!("no mirror is asked for a built `{name}`, since no key is trusted");
        }
        let pairs =
            self.mirrors.iter().flat_map(|it| self.trusted.iter().map(move |key| (it, key)));
        for (mirror, signer) in pairs {
            let refuse = |problem: Error| {
                let problem = problem.to_compact_string();
                tracing::info!("the built `{name}` on {mirror} cannot be used: {problem}");
            };
            let builds = binaries::find(mirror, &cx.run.project.store, key, signer);
            if builds.as_ref().is_ok_and(Vec::is_empty) {
                tracing::info!("{mirror} has no `{name}` that {signer} signed for these inputs");
            }
            for build in builds.map_err(refuse).unwrap_or_default() {
                child::check_interruption()?;
                match request.take(mirror, &build) {
                    Ok(inputs) => {
                        let note = format!("Took a built {name} from {mirror}");
                        files::update(
                            &directory.join(LOG),
                            format!("{note}, signed by {signer}\n"),
                        )?;
                        cx.diagnostics.reporter().say(Level::Status, &note);
                        return Ok(Some(Made { inputs, signer: Some(signer.clone()) }));
                    }
                    Err(problem) => refuse(problem),
                }
                files::remove(&directory.join(PREFIX))?;
            }
        }
        Ok(None)
    }
}

impl Request<'_> {
    fn take(&self, mirror: &Mirror, build: &Build) -> Result<Inputs> {
        let record: Record = serde_json::from_str(&build.record).map_err(Error::invalid)?;
        if record.is_bound && record.directory != self.directory {
            let built_at = record.directory.display();
            return Err(Error::failed(format_args!("it works only at {built_at}")));
        }
        if let Some(difference) = (self.difference)(&record.inputs) {
            return Err(Error::failed(difference));
        }
        let (store, prefix) = (&self.cx.run.project.store, self.directory.join(PREFIX));
        binaries::download(mirror, store, build, &prefix)?;
        if record.directory != self.directory {
            relocate(&prefix, &record.directory, self.directory)?;
        }
        check_links(&prefix, &store.root().join("cache"))?;
        Ok(record.inputs)
    }
}

/// An installation would copy what a link leads to, so each must stay among the built packages.
fn check_links(prefix: &Path, cache: &Path) -> Result<()> {
    let real_cache = cache.canonicalize().unwrap_or_else(|_| cache.to_owned());
    for (name, (path, _)) in walk(prefix)? {
        let Ok(target) = path.read_link() else { continue };
        let is_inside = match path.canonicalize() {
            Ok(real) => real.starts_with(&real_cache),
            Err(_) => files::normalise(path.parent().unwrap_or(prefix), target).starts_with(cache),
        };
        if !is_inside {
            return Err(Error::invalid(format_args!("its link {name} leads out of the store")));
        }
    }
    Ok(())
}
