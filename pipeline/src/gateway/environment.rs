//! The variables and files that make each kind of client use the gateway and trust it.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use larder_core::settings::variable;
use larder_core::{IoContext, Result};
use larder_os::files::with_slashes;
use larder_os::machine::HAS_CERTIFICATE_STORE;

use super::trust;

/// Variables to set, or with `None` to remove.
pub(crate) type Environment = Vec<(OsString, Option<OsString>)>;

pub(crate) const NO_PROXY: [&str; 2] = ["no_proxy", "NO_PROXY"];

/// The last four beat a proxy in those programs' own settings files.
const PROXIES: [&str; 12] = [
    "http_proxy",
    "HTTP_PROXY",
    "https_proxy",
    "HTTPS_PROXY",
    "ftp_proxy",
    "FTP_PROXY",
    "all_proxy",
    "ALL_PROXY",
    "PIP_PROXY",
    "CARGO_HTTP_PROXY",
    "npm_config_proxy",
    "npm_config_https_proxy",
];

/// Set unless the user has.
const DEFAULTS: [(&str, &str); 4] = [
    // The gateway answers once it has the whole file, which these would not wait for.
    ("PIP_DEFAULT_TIMEOUT", "3600"),
    ("CARGO_HTTP_TIMEOUT", "3600"),
    // A request that pip makes once a week would be in one lock and not in the next.
    ("PIP_DISABLE_PIP_VERSION_CHECK", "1"),
    ("NODE_USE_ENV_PROXY", "1"),
];

/// Writes what is needed into `directory`, and returns the variables.
pub(super) fn prepare(proxy: &str, bundle: &Path, directory: &Path) -> Result<Environment> {
    let mut variables = NO_PROXY.map(|name| (name.into(), None)).to_vec();
    let mut set = |name: &str, value: OsString| variables.push((name.into(), Some(value)));
    for name in PROXIES {
        set(name, proxy.into());
    }
    for (name, value) in DEFAULTS.iter().filter(|(name, _)| variable(name).is_none()) {
        set(name, value.into());
    }

    for name in trust::VARIABLES {
        set(name, with_slashes(bundle).into());
    }
    set("WGETRC", write_wgetrc(proxy, bundle, directory)?.into());

    // git prefers its own `http.proxy` to the environment.
    let count: usize = env::var("GIT_CONFIG_COUNT").ok().and_then(|n| n.parse().ok()).unwrap_or(0);
    let mut git_settings = vec![("http.proxy", proxy)];
    if HAS_CERTIFICATE_STORE {
        git_settings.push(("http.schannelUseSSLCAInfo", "true"));
    }
    for (offset, (key, value)) in git_settings.iter().enumerate() {
        let index = count.saturating_add(offset);
        set(&format!("GIT_CONFIG_KEY_{index}"), key.into());
        set(&format!("GIT_CONFIG_VALUE_{index}"), value.into());
    }
    set("GIT_CONFIG_COUNT", count.saturating_add(git_settings.len()).to_string().into());
    Ok(variables)
}

/// wget has no variable for certificates. A later line beats one of the user's.
fn write_wgetrc(proxy: &str, bundle: &Path, directory: &Path) -> Result<PathBuf> {
    let own = variable("WGETRC").or_else(|| Some(env::home_dir()?.join(".wgetrc")));
    let mut text = own.and_then(|path| fs::read(path).ok()).unwrap_or_default();
    let proxies = ["http", "https", "ftp"].map(|scheme| format!("{scheme}_proxy = {proxy}\n"));
    let bundle = bundle.display();
    text.extend(format!("\n{}ca_certificate = {bundle}\n", proxies.concat()).bytes());
    let path = directory.join("wgetrc");
    fs::write(&path, text).at("write", &path).map(|()| path)
}
