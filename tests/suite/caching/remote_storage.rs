//! Two machines that share a compiler cache's own remote storage.

use super::workload::{DEBUG, DEPENDENCIES, Workload, stop_sccache, with_empty_cache};
use crate::mirrors::servers::Seaweed;
use crate::serving::server::Server;
use crate::support::Project;

/// The second machine builds in the sandbox, which lets the address in `url` through.
fn assert_shared(work: &Workload, url: &str, finish: impl Fn(&Project)) {
    work.app.larder(format!("build {DEBUG}")).succeeds();
    finish(&work.app);
    assert_eq!(work.compiled(), DEPENDENCIES);
    assert!(!work.app.read("larder.lock").contains(url), "the cache's requests were pinned");

    let second = with_empty_cache(&work.checkout("second"));
    // The same compiler was installed there at another time.
    second.executable(second.root().join("cc"), second.read(second.root().join("cc")));
    second.append("larder.toml", format!("[sandbox]\nallow = ['{}']", &url["http://".len()..]));
    second.larder("fetch").succeeds();
    second.larder(format!("build --frozen {DEBUG}")).succeeds();
    assert_eq!(work.compiled(), "");
}

fn serve(app: &Project, root: &str) -> Server {
    Server::start(&app.with_env("LARDER_TOKEN", "token"), &format!("--root {root} --private"))
}

fn with_ccache_on(app: &Project, server: &Server) -> Project {
    // Its default timeouts are too short for a loaded machine.
    let options = "bearer-token=token|connect-timeout=60000|operation-timeout=60000";
    app.with_env("CCACHE_REMOTE_STORAGE", format!("{}/compiler-cache|{options}", server.url))
}

#[test]
fn larder_serve_keeps_a_compiler_cache_inside_its_root_and_behind_its_tokens() {
    let app = Project::new();
    let server = serve(&app, "served");
    let path = "compiler-cache/../../victim";
    assert_eq!(server.put(path, "wrong", "object").status, 401);
    assert_eq!(server.put(path, "token", "object").status, 201);
    assert!(!app.exists("victim"));
    assert_eq!(server.get(path).status, 401);
    let get = |path: &str| server.ask(&format!("GET {path}"), &["Authorization: Bearer token"], "");
    assert_eq!(get(path).body, "object");
    assert_eq!(get("compiler-cache/other").status, 404);
}

#[test]
#[ignore = "tier 2: needs ccache"]
fn ccache_shares_through_larder_serve() {
    let mut work = Workload::new("ccache");
    let server = serve(&work.app, "../served");
    work.app = with_ccache_on(&work.app, &server);
    assert_shared(&work, &server.url, |_| {});
}

#[test]
#[ignore = "tier 3: needs SeaweedFS"]
fn ccache_shares_through_larder_serve_on_s3() {
    let (mut work, s3) = (Workload::new("ccache"), Seaweed::start());
    let server = serve(&s3.reached_by(&work.app), Seaweed::BUCKET);
    work.app = with_ccache_on(&work.app, &server);
    assert_shared(&work, &server.url, |_| {});
}

#[test]
#[ignore = "tier 3: needs sccache"]
fn sccache_shares_through_larder_serve_and_a_build_without_it_still_works() {
    let mut work = Workload::new("sccache");
    let server = serve(&work.app, "../served");
    work.app = work.app.with_env("SCCACHE_WEBDAV_TOKEN", "token");
    work.app =
        work.app.with_env("SCCACHE_WEBDAV_ENDPOINT", format!("{}/compiler-cache", server.url));
    assert_shared(&work, &server.url, stop_sccache);

    let cut_off = with_empty_cache(&work.checkout("cut-off"));
    cut_off.larder("fetch").succeeds();
    cut_off.larder(format!("build --frozen {DEBUG}")).succeeds();
    assert_eq!(work.compiled(), DEPENDENCIES);
}

#[test]
#[ignore = "tier 3: needs sccache and SeaweedFS"]
fn sccache_shares_through_s3() {
    let (mut work, s3) = (Workload::new("sccache"), Seaweed::start());
    work.app = s3
        .reached_by(&work.app)
        .with_env("SCCACHE_BUCKET", &Seaweed::BUCKET["s3://".len()..])
        .with_env("SCCACHE_ENDPOINT", &s3.endpoint)
        .with_env("SCCACHE_REGION", "us-east-1");
    assert_shared(&work, &s3.endpoint, stop_sccache);
}
