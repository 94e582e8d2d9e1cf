//! The `by-hash` provider: any server or directory that keeps files under their digests.

use std::fmt;
use std::path::Path;

use larder_core::{
    Access, Address, Error, ErrorKind, Object, Pin, Result, Secret, Sha256, Sha512, Source, files,
};
use larder_fetchers::{Context, Request, archive};

use crate::{Content, Declared, Pinned, Provider, objects, upstream};

pub(crate) struct ByHash {
    /// A URL or an absolute path, with `{sha256}` or `{sha512}` in it.
    template: Secret,
}

impl ByHash {
    pub fn new(template: &Secret, base: &Path) -> Result<Self> {
        let text = template.expose();
        let provider = Self {
            template: match files::strip_file_scheme(text) {
                None if text.contains("://") => template.clone(),
                path => Secret::new(files::spell(base.join(path.unwrap_or(text)))),
            },
        };
        if !text.contains("{sha256}") && !text.contains("{sha512}") {
            return Err(Error::invalid(format_args!(
                "{provider} needs {{sha256}} or {{sha512}} in its url"
            )));
        }
        Ok(provider)
    }

    /// The address for these digests; `None` if the template needs a digest that is not given.
    fn address(&self, sha256: Option<&str>, sha512: Option<&Sha512>) -> Option<String> {
        let mut address = self.template.expose().to_owned();
        for (mark, digest) in [("{sha256}", sha256), ("{sha512}", sha512.map(Sha512::as_str))] {
            if address.contains(mark) {
                address = address.replace(mark, digest?);
            }
        }
        Some(address)
    }
}

fn get(cx: &Context, address: &str) -> Result<Option<Content>> {
    if files::is_rooted(address) {
        return Content::at(Path::new(address));
    }
    match cx.http.download(Request::get(address))?.checked() {
        Ok(response) => {
            Ok(Some(Content::Stream { size: response.length(), reader: Box::new(response) }))
        }
        Err(error) if error.kind() == ErrorKind::Missing => Ok(None),
        Err(error) => Err(error),
    }
}

impl Provider for ByHash {
    fn fetch(&self, cx: &Context, pinned: &Pinned, _: &Access) -> Result<bool> {
        let address = |object: &Object| {
            let archive = pinned.archive().filter(|_| matches!(object, Object::File(_)));
            self.address(object.content_digest(), archive.map(|(_, pin)| &pin.sha512))
        };
        let has_archive = pinned.archive_file().as_ref().and_then(address).is_some();
        if !has_archive && !pinned.objects().iter().all(|object| address(object).is_some()) {
            return Ok(false);
        }
        objects::fill(cx, pinned, |object| address(object).map_or(Ok(None), |at| get(cx, &at)))?;
        Ok(true)
    }

    fn pin(&self, cx: &Context, declared: &Declared, _: &Access) -> Result<Option<Pinned>> {
        let Declared::Package(name, Source::Archive(source)) = declared else { return Ok(None) };
        let Some(hash) = &source.hash else { return Ok(None) };
        let sha256 = hash.as_sha256();
        let Some(address) =
            self.address(sha256.as_ref().map(Sha256::as_str), hash.as_sha512().as_ref())
        else {
            return Ok(None);
        };
        let lacks =
            || Error::new(ErrorKind::Missing, format_args!("it does not have {}", hash.hex()));
        let mut body = get(cx, &address)?.ok_or_else(lacks)?.into_reader()?;
        let _transfer = cx.reporter.transfer(name.as_str());
        let pin = archive::receive(cx, name, source, &mut body)?;
        Ok(Some(Pinned::Package(name.clone(), Pin::Archive(pin))))
    }

    fn probe(&self, cx: &Context) -> Option<Result<String>> {
        self.template.expose().split('{').next().map(|prefix| upstream::probe_prefix(cx, prefix))
    }
}

impl fmt::Display for ByHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "by-hash {}", Address::redact(self.template.expose()))
    }
}
