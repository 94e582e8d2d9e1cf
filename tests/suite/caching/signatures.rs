//! `push --binaries`, and which built packages a client takes from a mirror.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use larder_providers::binaries::{SigningKey, Statement};

use super::relocation::{program_on, publish_library};
use crate::mirrors::servers::{Nginx, Seaweed};
use crate::packages::catalogue::Catalogue;
use crate::packages::machine::Machine;
use crate::serving::server::Server;
use crate::support::{Outcome, Project, sha256};

/// A project that has been configured, with a key in `key.pem`.
struct Producer {
    catalogue: Catalogue,
    app: Project,
    public_key: String,
}

impl Producer {
    /// Its package's files name its prefix, and the project reads a header through them.
    fn new() -> Self {
        let catalogue = Catalogue::new();
        catalogue.release_with("alpha", "1.0", "set(MADE ${CMAKE_INSTALL_PREFIX})", "");
        let app = catalogue.project("alpha = '1'").code("find_package(alpha REQUIRED)");
        app.code("file(READ ${alpha_MADE}/include/alpha.h text)\nmessage(STATUS ${alpha_MADE})");
        Self::of(catalogue, app)
    }

    fn of(catalogue: Catalogue, app: Project) -> Self {
        app.larder("configure").succeeds();
        let public_key = app.larder("key new key.pem").succeeds().line();
        Self { catalogue, app, public_key }
    }

    fn push(&self, mirror: &str) -> Outcome {
        self.app.larder(format!("push --binaries --key key.pem {mirror}")).succeeds()
    }

    /// A checkout with an empty store, which asks `mirror`, for a user who trusts `key`.
    fn client(&self, mirror: &str, key: &str) -> Project {
        let trust = format!("[binaries]\ntrusted-keys = ['{key}']\n");
        self.app.user_settings(trust + &self.catalogue.provider());
        let copy = self.app.copied_to(&format!("client-{}", fastrand::u32(..)));
        copy.with_empty_store().with_env("LARDER_MIRROR", mirror)
    }

    /// Pushes to a directory, and gives the file of the one statement there.
    fn statement(&self) -> PathBuf {
        self.push("../mirror");
        let mut files = fs::read_dir(self.app.path("../mirror/binaries")).unwrap();
        files.next().unwrap().unwrap().path()
    }

    #[track_caller]
    fn assert_client_builds(&self, reason: &str) {
        let client = self.client("../mirror", &self.public_key);
        client.larder("-v configure --locked").succeeds().says(reason).says("Building alpha");
    }

    #[track_caller]
    fn assert_travels_through(&self, mirror: &str) {
        self.push(mirror).says("Signed and pushed 1 built package");
        self.push(mirror).says("pushed 0 built packages (0 B); it had 1 already");
        let client = self.client(mirror, &self.public_key);
        let run = client.larder("configure --locked").succeeds().never_says("Building");
        run.says("Took a built alpha from mirror").says(&client.store().to_string_lossy());
    }
}

#[test]
fn a_signed_package_is_taken_from_a_mirror_for_as_long_as_its_key_is_trusted() {
    let producer = Producer::new();
    producer.push("../mirror");
    let client = producer.client("../mirror", &producer.public_key);
    let run = client.larder("configure --frozen").succeeds().never_says("Building");
    run.says(&format!("-- {}/cache/binaries/alpha-", client.store().display()));
    // Its user vouches only for what was built on this machine.
    client.larder("push --binaries --key key.pem ../other").succeeds().says("pushed 0 built");

    client.user_settings(producer.catalogue.provider());
    let run = client.larder("-v configure --frozen").succeeds().says("Building alpha");
    run.says("which signed it, is not trusted").says("since no key is trusted");
}

#[test]
fn fetch_says_how_to_get_built_packages() {
    let producer = Producer::new();
    producer.app.larder("fetch").succeeds().never_says("built packages");
    producer.push("../mirror");
    let client = producer.client("../mirror", &producer.public_key);

    client.larder("fetch").succeeds().says("hint: run `larder configure --locked`");
    client.larder("configure --locked").succeeds().says("Took a built alpha");
    client.remove("../mirror").remove("build");
    client.larder("build --frozen").succeeds().never_says("Building alpha");
}

#[test]
fn a_project_cannot_say_whom_to_trust() {
    let app = Project::new();
    let key = app.larder("key new").succeeds().line();
    app.settings(format!("binaries.trusted-keys = ['{key}']"));
    app.larder("configure").exits(1).says("a project's settings cannot hold `trusted-keys`");
    app.settings("").user_settings("binaries.trusted-keys = ['ed25519:00']");
    app.larder("configure").exits(1).says("64 hex digits");
}

#[test]
fn a_key_is_private_and_is_never_replaced() {
    let app = Project::new();
    app.larder("push --binaries mirror").exits(1).says("make one with `larder key new`");
    let key = app.larder("key new").succeeds().line();
    app.larder("key new").exits(1).says("exists already");
    assert_eq!(app.larder("key show").succeeds().line(), key);
    let file = app.home().join(".config/larder/signing-key.pem");
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    app.larder("key show CMakeLists.txt").exits(1).says("not an unencrypted Ed25519 key");
}

#[test]
#[ignore = "tier 2: needs OpenSSL"]
fn openssl_makes_a_key_and_checks_a_signature() {
    let producer = Producer::new();
    let app = &producer.app;
    app.sh("openssl pkey -in key.pem -noout && openssl genpkey -algorithm ed25519 -out key.pem")
        .succeeds();
    let file = producer.statement().display().to_string();
    app.sh(format!(
        "head -1 {file} | base64 -d >signature; tail -n +2 {file} >message
         openssl pkeyutl -verify -rawin -inkey key.pem -sigfile signature -in message"
    ))
    .succeeds();
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn what_another_key_signed_is_built_from_source() {
    let producer = Producer::new();
    let file = producer.statement();
    let other = producer.app.larder("key new other.pem").succeeds().line();
    let run = producer.client("../mirror", &other).larder("-v configure").succeeds();
    run.says(&format!("has no `alpha` that {other} signed")).says("Building alpha");

    let (statement, _) = Statement::verify(&producer.app.read(&file)).unwrap();
    let forged = statement.sign(&SigningKey::read(&producer.app.path("other.pem")).unwrap());
    producer.app.file(&file, forged.unwrap());
    producer.assert_client_builds(&format!("it is signed by {other}"));
    producer.app.edit(&file, &other, &producer.public_key);
    producer.assert_client_builds("its signature is wrong");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn changed_bytes_are_built_from_source_until_a_push_mends_them() {
    let producer = Producer::new();
    let (statement, _) = Statement::verify(&producer.app.read(producer.statement())).unwrap();
    let archive = producer.app.path(format!("../mirror/sha256/{}", statement.builds[0].archive));
    let mut bytes = fs::read(&archive).unwrap();
    bytes[40] ^= 1;
    fs::write(&archive, bytes).unwrap();
    producer.assert_client_builds("it sent the wrong content");
    producer.assert_travels_through("../mirror");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn what_was_signed_for_other_inputs_is_built_from_source() {
    let producer = Producer::new();
    let plain = producer.statement();
    producer.app.larder("configure -B debug -DCMAKE_BUILD_TYPE=Debug").succeeds();
    producer.push("../mirror").says("pushed 1 built package");
    let files = fs::read_dir(plain.parent().unwrap()).unwrap().map(|file| file.unwrap().path());
    let debug = files.into_iter().find(|file| *file != plain).unwrap();
    fs::copy(debug, plain).unwrap();
    producer.assert_client_builds("it is signed for other inputs");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_hostile_archive_is_refused_even_with_a_good_signature() {
    let producer = Producer::new();
    let (app, file) = (&producer.app, producer.statement());
    let victim = app.root().join("victim");
    let (root, up) = (app.root().display(), "../../../../../victim");
    let regular = "( type regular contents x )";
    let entry = |name: &str, node: &str| format!("entry ( name {name} node {node} )");
    let link = entry("a", &format!("( type symlink target {root} )"));
    let through = entry("a", &format!("( type directory {} )", entry("victim", regular)));
    let large = entry("a", &format!("( type regular contents {} )", "x".repeat(2 << 20)));
    app.machine_settings("limits.unpacked-size = '1MiB'");
    for (entries, reason) in [
        (entry(up, regular), "not a valid tree"),
        (format!("{link} {through}"), "not a valid tree"),
        (link, "its link a leads out of the store"),
        (large, "unpacked-size"),
    ] {
        let mut tree = Vec::new();
        for token in format!("nix-archive-1 ( type directory {entries} )").split(' ') {
            tree.extend((token.len() as u64).to_le_bytes());
            tree.extend(token.bytes());
            tree.resize(tree.len().next_multiple_of(8), 0);
        }
        let archive = zstd::encode_all(&tree[..], 0).unwrap();
        app.file(format!("../mirror/sha256/{}", sha256(&archive)), &archive);
        let (mut statement, _) = Statement::verify(&app.read(&file)).unwrap();
        statement.builds[0].archive = sha256(&archive).parse().unwrap();
        statement.builds[0].size = archive.len() as u64;
        app.file(&file, statement.sign(&SigningKey::read(&app.path("key.pem")).unwrap()).unwrap());

        producer.assert_client_builds(reason);
        assert!(!victim.exists());
    }
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_push_leaves_out_other_projects_builds_and_refuses_an_edited_one() {
    let producer = Producer::new();
    let (app, other) = (&producer.app, producer.app.copied_to("other"));
    other.larder("push --binaries --key key.pem ../mirror").succeeds().says("no build directory");
    assert!(!app.exists("../mirror/binaries"));

    app.sh("echo edited >$(echo $LARDER_STORE/cache/binaries/*/prefix/include/alpha.h)").succeeds();
    let run = app.larder("push --binaries --key key.pem ../mirror").exits(1);
    run.says("cannot sign alpha-").says("alpha.h has changed");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_client_takes_the_build_that_used_the_same_libraries_as_its_machine_has() {
    let catalogue = Catalogue::new();
    let code = "find_package(base REQUIRED)\nset(MADE ${CMAKE_INSTALL_PREFIX})";
    catalogue.release_with("alpha", "1.0", code, "");
    let app = catalogue.project("alpha = '1'").with_installed("base", "1.0");
    app.code("find_package(alpha REQUIRED)\nfile(READ ${alpha_MADE}/include/alpha.h text)");
    let producer = Producer::of(catalogue, app.clone());
    app.with_installed("base", "2.0").larder("configure").succeeds().says("Building alpha");
    producer.push("../mirror").says("pushed 2 built packages");

    let client = producer.client("../mirror", &producer.public_key);
    client.larder("configure").succeeds().never_says("Building").says("base 2.0");
    app.with_installed("base", "3.0");
    producer.assert_client_builds("a library of this machine that it uses has changed");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn shared_libraries_run_from_another_store_unless_they_hold_their_prefix() {
    let catalogue = Catalogue::new();
    publish_library(&catalogue, "base", "SHARED", "", "return \"from base\";");
    publish_library(&catalogue, "top", "SHARED", "base", "return base();");
    publish_library(&catalogue, "bound", "STATIC", "", "return PREFIX;");
    let app = program_on(&catalogue, "top").append("larder.toml", "bound = '1'\n");
    app.edit("CMakeLists.txt", "find_package(top", "find_package(base)\nfind_package(top");
    let producer = Producer::of(catalogue, app.with_env("CMAKE_BUILD_TYPE", "Debug"));
    producer.push("../mirror").says("is of use only with a store at the same path");
    producer.app.remove(producer.app.store());

    let client = producer.client("../mirror", &producer.public_key);
    let run = client.larder("build --frozen").succeeds().says("Building bound");
    run.never_says("Building base").never_says("Building top");
    client.sh("build/app").succeeds().stdout_is("from base");
    let same_path = producer.app.remove("build").with_env("LARDER_MIRROR", "../mirror");
    same_path.larder("configure --frozen").succeeds().never_says("Building");
}

#[test]
#[ignore = "tier 2: needs nginx"]
fn built_packages_travel_through_larder_serve_and_a_web_server() {
    let mut producer = Producer::new();
    producer.app = producer.app.with_env("LARDER_TOKEN", "token");
    let server = Server::start(&producer.app, "--root ../served --private");
    producer.assert_travels_through(&server.url);
    producer.assert_travels_through(&Nginx::serve(&producer.app.root().join("www")).url);

    let file = producer.statement();
    let path = format!("binaries/{}", file.file_name().unwrap().display());
    let text = producer.app.read(&file);
    assert_eq!(server.get(&path).status, 401);
    assert_eq!(server.put(&path, "wrong", &text).status, 401);
    assert_eq!(server.put(&path, "token", &text.replace("size", "SIZE")).status, 400);
    assert_eq!(server.put(&format!("binaries/{}", sha256("")), "token", &text).status, 400);
    assert_eq!(server.put(&path, "token", &text).status, 201);
}

#[test]
#[ignore = "tier 3: needs SeaweedFS"]
fn built_packages_travel_through_s3() {
    let (mut producer, s3) = (Producer::new(), Seaweed::start());
    producer.app = s3.reached_by(&producer.app);
    producer.assert_travels_through(Seaweed::BUCKET);
}
