//! Making an environment: relocation, hostile packages, damage, crowds and kills, and the store's upkeep.

use std::process::Stdio;
use std::sync::{Mutex, mpsc};
use std::{fs, thread};

use super::sample::{app, channel, environments, foo, prefix};
use crate::support::{CondaPackage, PLACEHOLDER, Response};

#[test]
fn files_get_the_prefix_in_both_formats_and_no_script_is_run() {
    let channel = channel();
    let app = app(&channel);
    let script = format!("#!/bin/sh\ntouch '{}'\n", app.path("was-run").display());
    let binary = format!("\0{PLACEHOLDER}/lib\0end");
    let new = foo("1.1").file("lib/libfoo.so.1", &binary).link("lib/libfoo.so", "libfoo.so.1");
    channel.publish(new.executable("bin/.libfoo-post-link.sh", script).file("both", "foo"));
    let old =
        CondaPackage::new("libbase", "1.1").file("share/base", PLACEHOLDER).file("both", "base");
    channel.publish(old.in_tar_bz2());

    app.larder("configure").succeeds();

    let prefix = prefix(&app);
    let (text, padding) =
        (prefix.display().to_string(), "\0".repeat(PLACEHOLDER.len() - prefix.as_os_str().len()));
    assert_eq!(app.read(prefix.join("lib/libfoo.so")), format!("\0{text}/lib{padding}\0end"));
    assert_eq!(app.read(prefix.join("share/base")), text);
    assert_eq!(app.read(prefix.join("both")), "foo");
    assert!(!app.exists("was-run") && !app.exists(prefix.join("info")));
}

/// A `.tar.bz2` with entries that no packer would write: a path, a type and a link's target.
fn raw_archive(entries: &[(&str, tar::EntryType, &str)]) -> Vec<u8> {
    let mut archive =
        tar::Builder::new(bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast()));
    for (path, kind, target) in entries {
        let mut header = tar::Header::new_old();
        header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
        header.set_link_name_literal(target).unwrap();
        header.set_entry_type(*kind);
        header.set_size(0);
        header.set_cksum();
        archive.append(&header, &[][..]).unwrap();
    }
    archive.into_inner().unwrap().finish().unwrap()
}

#[test]
#[ignore = "tier 2: slow"]
fn a_package_cannot_write_outside_its_environment() {
    use tar::EntryType::{Fifo, Link, Regular, Symlink};
    let channel = channel();
    let app = app(&channel).cmakelists("");
    let outside = app.root().join("outside");
    app.file(outside.join("kept"), PLACEHOLDER);
    let (before, absolute) = (app.tree(&outside), outside.to_str().unwrap());
    let (climbing, new, kept) =
        ("../../../../../outside", format!("{absolute}/new"), format!("{absolute}/kept"));
    let cases: [(&[_], bool); 7] = [
        (&[("../../../../../outside/new", Regular, "")], false),
        (&[(&*new, Regular, "")], false),
        (&[("door", Symlink, absolute), ("door/new", Regular, "")], true),
        (&[("door", Symlink, climbing), ("door/new", Symlink, "x")], true),
        (&[("door", Symlink, &*kept), ("door", Regular, "")], true),
        (&[("door", Link, &*kept), ("door", Regular, "")], false),
        (&[("pipe", Fifo, "")], false),
    ];
    for (index, (entries, installs)) in cases.into_iter().enumerate() {
        channel.publish_bytes(&foo(&format!("1.{}", index + 1)).in_tar_bz2(), raw_archive(entries));
        let outcome = app.larder("update");
        if installs {
            outcome.succeeds().says("a link out of the environment");
        } else {
            outcome.fails().says("cannot install `libfoo`");
        }
        app.tree(&outside).assert_same(&before);
    }
    assert_eq!(environments(&app).len(), 3);
}

#[test]
fn a_package_is_held_to_the_limits() {
    let channel = channel();
    channel.publish(foo("1.1").file("large", vec![0; 200_000]));
    let app = app(&channel).user_settings("[limits]\nunpacked-size = '100kB'");
    app.larder("configure")
        .fails()
        .says("cannot install `libfoo` 1.1")
        .says("raise `unpacked-size`");
    assert!(environments(&app).is_empty());
}

#[test]
#[ignore = "tier 2: slow"]
fn a_damaged_environment_is_made_again_and_an_edit_is_kept() {
    let channel = channel();
    channel.publish(foo("1.1").file("include/foo.h", "right"));
    let app = app(&channel);
    app.larder("configure").succeeds();
    let header = prefix(&app).join("include/foo.h");
    channel.forge.stop();

    app.file(&header, "right").larder("configure").succeeds().never_says("Installing");
    app.remove(&header).larder("store verify").fails().says("include/foo.h");
    app.larder("configure").succeeds();
    assert_eq!(app.read(&header), "right");

    let time = fs::metadata(&header).unwrap().modified().unwrap();
    app.file(&header, "wrong");
    fs::File::open(&header).unwrap().set_modified(time).unwrap();
    app.larder("build").succeeds().says("include/foo.h was changed");
    let mut headers = Vec::from_iter(
        environments(&app).iter().map(|it| app.read(it.join("prefix/include/foo.h"))),
    );
    headers.sort();
    assert_eq!(
        (app.read(&header), headers),
        ("right".into(), vec!["right".into(), "wrong".into()])
    );
    app.larder("store verify").succeeds();
}

#[test]
#[ignore = "tier 2: slow"]
fn an_environment_lasts_while_a_build_directory_uses_it_and_comes_back_under_plain_ninja() {
    let channel = channel();
    let app = app(&channel);
    app.larder("configure").succeeds();
    app.larder("store gc --max-size 0").succeeds();
    let prefix = prefix(&app);

    app.remove(app.store()).cmake("--build build").succeeds().says("Foo 1.0 in");
    assert!(prefix.is_dir());

    app.remove("build").larder("store gc --max-size 0").succeeds();
    assert!(environments(&app).is_empty());
}

#[test]
#[ignore = "tier 2: slow"]
fn runs_that_follow_a_killed_one_make_the_environment_once() {
    let channel = channel();
    let app = app(&channel);
    app.with_empty_store().larder("lock").succeeds();
    let (sender, asked) = mpsc::channel();
    let sender = Mutex::new(Some(sender));
    channel.forge.handle(move |request| {
        let sender = sender.lock().unwrap().take_if(|_| request.path.contains("libfoo"))?;
        sender.send(()).unwrap();
        Some(Response::ok("never finished").stall_after(1))
    });
    let mut killed = app.command("larder").arg("configure").stderr(Stdio::null()).spawn().unwrap();
    asked.recv().unwrap();
    killed.kill().unwrap();
    killed.wait().unwrap();
    assert!(prefix(&app).is_dir());

    let app = &app;
    let installs = thread::scope(|scope| {
        let run = |build| scope.spawn(move || app.larder(format!("configure --locked -B {build}")));
        let outcomes =
            ["a", "b", "c"].map(run).map(|run| run.join().unwrap().succeeds().says("Foo 1.0 in"));
        outcomes.iter().filter(|outcome| outcome.holds("Installing")).count()
    });

    assert_eq!(installs, 1);
    app.larder("store verify").succeeds();
}
