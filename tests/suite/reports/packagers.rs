//! Runs an export through its packaging system, as far as the vendor directory.

use std::path::PathBuf;

use serde_json::json;

use super::readers::python;
use crate::support::{Project, Run, tool};

fn export(app: &Project, format: &str, file: &str) -> Project {
    let packaging = app.at(app.root().join(format));
    packaging.file(file, app.larder(format!("export --format {format}")).succeeds().stdout)
}

/// flatpak-builder fetches and unpacks a module's sources. The SDK is empty, so it builds nothing.
pub fn flatpak(app: &Project) -> PathBuf {
    let packaging = export(app, "flatpak", "larder-sources.json");
    let manifest = json!({
        "id": "org.example.App",
        "runtime": "org.example.Sdk",
        "runtime-version": "master",
        "sdk": "org.example.Sdk",
        "modules": [{
            "name": "app",
            "buildsystem": "simple",
            "build-commands": [],
            "sources": ["larder-sources.json"],
        }],
    });
    let metadata = "[Runtime]\nname=org.example.Sdk\n";
    packaging.file("app.json", manifest.to_string()).file("sdk/metadata", metadata);
    let steps = "
        mkdir sdk/usr sdk/files
        flatpak build-export --runtime repo sdk
        flatpak --user remote-add --no-gpg-verify local repo
        flatpak --user install --noninteractive local org.example.Sdk
        flatpak-builder --user --download-only --disable-rofiles-fuse out app.json
        flatpak-builder --user --disable-download --build-only --keep-build-dirs \
            --disable-rofiles-fuse --force-clean out app.json";
    packaging.with_env("FLATPAK_SYSTEM_DIR", packaging.path("system")).sh(steps).succeeds();
    packaging.path(".flatpak-builder/build/app-1/larder-sources")
}

/// Nix builds the export in a store of its own, and checks each hash.
pub fn nix(app: &Project) -> PathBuf {
    let packaging = export(app, "nix", "larder-sources.nix");
    packaging.file("fetchers.nix", include_str!("fetchers.nix"));
    let mut build = packaging.command(tool("nix-build"));
    for name in ["STORE", "STATE", "LOG", "CONF"] {
        build.env(format!("NIX_{name}_DIR"), packaging.path("nix").join(name.to_lowercase()));
    }
    build.env("NIX_CONFIG", "sandbox = false\nsubstituters =\nbuild-users-group =");
    build.args(["--expr", "import ./larder-sources.nix (import ./fetchers.nix)"]).run().succeeds();
    // Otherwise the temporary directory could not be removed.
    packaging.sh("find nix -type d -exec chmod u+w {} +").succeeds();
    packaging.path("result")
}

/// BitBake's own parser and fetchers take the steps of `do_fetch` and `do_unpack`.
pub fn yocto(app: &Project) -> PathBuf {
    let packaging = export(app, "yocto", "larder-sources.inc");
    python(&packaging, "bitbake_unpack.py", &["larder-sources.inc"]).succeeds();
    packaging.path("work/larder-sources")
}
