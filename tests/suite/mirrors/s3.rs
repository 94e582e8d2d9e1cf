//! Mirrors in S3.

use super::servers::{Nginx, Seaweed};
use crate::support::{Forge, Project, sha256};

#[test]
fn a_large_file_goes_up_in_parts_and_comes_back() {
    let (forge, s3) = (Forge::start(), Seaweed::start());
    let content: Vec<u8> = (0..20_000_000u32).map(|index| (index % 251) as u8).collect();
    let file = forge.file("model.bin", &content);
    let lock = format!(
        "version = 1\n[[download]]\nurl = \"{}\"\nsha256 = \"{}\"\n",
        file.url, file.sha256
    );
    let app = s3.reached_by(&Project::new()).file("larder.lock", lock);
    let mirror = format!("{}/team/larder", Seaweed::BUCKET);

    app.larder(format!("push {mirror}")).succeeds().says("Pushed 1 object");
    app.larder(format!("push {mirror}")).succeeds().says("Pushed 0 objects");
    forge.stop();
    let other = app.with_empty_store().with_env("LARDER_MIRROR", &mirror);
    other.larder("bundle out.tar").succeeds();
    let stored = std::fs::read(other.store().join("sha256").join(&file.sha256)).unwrap();
    assert_eq!(sha256(stored), file.sha256);

    let stranger = other.with_empty_store().with_env("AWS_SECRET_ACCESS_KEY", "wrong-secret");
    stranger.larder("bundle out.tar").fails().says("S3 denied access").never_says("wrong-secret");
    let nginx = Nginx::serve(&app.path("m"));
    app.larder(format!("push {}", nginx.url)).succeeds().says("Pushed 1 object");
    assert!(nginx.log().len() > 2);
}
