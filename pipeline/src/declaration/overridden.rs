//! Rewrites a declaration's options, as if the project had declared what an override names.

use std::path::Path;

use larder_core::{Address, AddressKind, Error, PackageName, Result, Source, files};

use super::archive_name::archive_name;
use super::options::Options;
use crate::changes::Replacement;

/// The options that choose a source.
const METHODS: &str = "\
    DOWNLOAD_COMMAND CVS_REPOSITORY SVN_REPOSITORY SVN_REVISION GIT_REPOSITORY GIT_TAG \
    HG_REPOSITORY HG_TAG URL URL_HASH URL_MD5";
/// The options that are meant for the declared host alone.
const FOR_DECLARED_HOST: &str =
    "HTTP_USERNAME HTTP_PASSWORD HTTP_HEADER TLS_VERIFY TLS_CAINFO SVN_USERNAME SVN_PASSWORD";

/// `declared` is the source that the options name now, unless that is a path or a command.
pub(super) fn rewrite(
    options: &mut Options,
    name: &PackageName,
    declared: Option<&Source>,
    replacement: &Replacement,
    project: &Path,
) -> Result<()> {
    let is_one_file = matches!(declared, Some(Source::Archive(it)) if it.no_extract.is_some());
    match replacement {
        Replacement::Reference(reference) => {
            for keyword in ["GIT_TAG", "HG_TAG", "SVN_REVISION"] {
                options.set(keyword, vec![reference.clone()]);
            }
        }
        Replacement::Git { .. } if is_one_file => {
            return Err(Error::invalid(format_args!(
                "`{name}` is declared as one file, so a repository cannot take its place"
            ))
            .hint(format_args!("give `url` under [package.{name}]")));
        }
        Replacement::Git { url, reference } => {
            let address = start_anew(options, declared, url, project)?;
            options.set("GIT_REPOSITORY", vec![address]);
            options.set("GIT_TAG", vec![reference.clone()]);
        }
        Replacement::Archive { url, sha256 } => {
            // The project's code knows the file by the name that it had.
            if is_one_file {
                options.set("DOWNLOAD_NAME", vec![archive_name(options)]);
            }
            let address = start_anew(options, declared, url, project)?;
            options.set("URL", vec![address]);
            options.set("URL_HASH", sha256.iter().map(|hex| format!("SHA256={hex}")).collect());
        }
    }
    Ok(())
}

/// Removes the declared source, and its credentials unless `url` is on the same server. It gives
/// `url` as a declaration would spell it.
fn start_anew(
    options: &mut Options,
    declared: Option<&Source>,
    url: &str,
    project: &Path,
) -> Result<String> {
    let address: Address = url.parse()?;
    METHODS.split(' ').for_each(|keyword| options.remove(keyword));
    let server = |address: &Address| Some(url::Url::parse(address.as_str()).ok()?.origin());
    let declared_server = declared.and_then(Source::url).and_then(server);
    if declared_server.is_none() || declared_server != server(&address) {
        FOR_DECLARED_HOST.split(' ').for_each(|keyword| options.remove(keyword));
        let mut settings = options.filled("GIT_CONFIG");
        settings.retain(|item| larder_fetchers::git::changes_checkout(item));
        options.set("GIT_CONFIG", settings);
    }
    Ok(match address.kind() {
        AddressKind::InProject => files::spell(project.join(url)),
        _ => url.to_owned(),
    })
}
