//! The real vcpkg, with a manifest and a port of the project's own.

use crate::support::{Format, Project, Tree, tools_directory};

const PORT: &str = r#"
vcpkg_from_github(OUT_SOURCE_PATH source REPO example/tiny REF v1.0 SHA512 @DIGEST@)
file(INSTALL "${source}/tiny.h" DESTINATION "${CURRENT_PACKAGES_DIR}/include")
file(WRITE "${CURRENT_PACKAGES_DIR}/share/tiny/copyright" "")
file(WRITE "${CURRENT_PACKAGES_DIR}/share/tiny/tinyConfig.cmake" "")
"#;

const SETTINGS: &str = "[policy]\norigin = 'deny'
[[provider]]\nkind = 'rewrite'\nfrom = 'https://github.com/'\nto = 'http://127.0.0.1:8000/'";

/// vcpkg downloads tools and sends reports on its own, so it gets a network with only this server.
/// A first build fills vcpkg's caches, which the commands of docs/migrating.md must then get round.
const SCRIPT: &str = r#"
sed -i "s/@DIGEST@/$(sha512sum <../site/example/tiny/archive/v1.0.tar.gz | cut -d ' ' -f 1)/" ports/tiny/portfile.cmake
mkdir -p "$VCPKG_ROOT/ports"
for part in bin/vcpkg share/vcpkg/scripts share/vcpkg/triplets share/vcpkg/.vcpkg-root; do
  cp -r "$INSTALLATION/$part" "$VCPKG_ROOT"
done
ip link set lo up
python3 -m http.server --bind 127.0.0.1 --directory ../site 8000 >/dev/null 2>&1 &
trap 'kill $! 2>/dev/null || true' EXIT
curl --silent --retry 30 --retry-delay 1 --retry-connrefused --output /dev/null http://127.0.0.1:8000/
larder configure
rm -r build larder.lock

VCPKG_BINARY_SOURCES=clear VCPKG_DOWNLOADS=$(mktemp -d) larder lock

kill $!
rm -r "$VCPKG_ROOT/downloads" "$VCPKG_ROOT/buildtrees" "$VCPKG_ROOT/packages" ~/.cache/vcpkg
larder build --frozen
"#;

#[test]
#[ignore = "tier 3: needs vcpkg"]
fn a_manifest_is_locked_and_replayed_as_it_is() {
    let installation = tools_directory().join("vcpkg");
    assert!(installation.is_dir(), "vcpkg is missing: run scripts/setup conda");
    let app = Project::new().user_settings(SETTINGS).code("find_package(tiny CONFIG REQUIRED)");
    app.file("vcpkg.json", r#"{"dependencies": ["tiny"]}"#)
        .file("vcpkg-configuration.json", r#"{"overlay-ports": ["./ports"]}"#)
        .file("ports/tiny/vcpkg.json", r#"{"name": "tiny", "version": "1.0"}"#)
        .file("ports/tiny/portfile.cmake", PORT);
    let source = Tree::new().file("tiny.h", "tiny").under("tiny-1.0");
    app.file("../site/example/tiny/archive/v1.0.tar.gz", Format::of("a.tar.gz").pack(&source));
    let root = app.root().join("vcpkg");
    let app = (app.file("../test.sh", SCRIPT))
        .with_env("INSTALLATION", installation)
        .with_env("CMAKE_TOOLCHAIN_FILE", root.join("scripts/buildsystems/vcpkg.cmake"))
        .with_env("CMAKE_POLICY_VERSION_MINIMUM", "3.5")
        .with_env("VCPKG_ROOT", root)
        .with_env("VCPKG_DISABLE_METRICS", "1")
        .with_env("VCPKG_FORCE_SYSTEM_BINARIES", "1");

    app.sh("unshare -rn sh -e ../test.sh").succeeds();

    let url = "https://github.com/example/tiny/archive/v1.0.tar.gz";
    assert_eq!(super::locked(&app, "download", "url"), [url]);
    app.sh("cat build/vcpkg_installed/*/include/tiny.h").succeeds().stdout_is("tiny");
}
