//! `add`, `remove`, `search` and `--add-missing` with a conda channel.

use super::catalogue::Catalogue;
use crate::support::{Channel, CondaPackage, Project};

const DENY: &str = "policy.system = 'deny'\n";

fn channel() -> Channel {
    let channel = Channel::start();
    for (package, name, version) in [
        ("libboost-devel", "Boost", "1.86.0"),
        ("libboost-devel", "Boost", "2.1.0"),
        ("tbb-devel", "TBB", "2022.1.0"),
        ("libwidget-devel", "Widget", "0.3.1"),
        ("fmt", "fmt", "12.1.0"),
    ] {
        channel.publish(CondaPackage::config(package, name, version));
    }
    channel
}

#[test]
fn add_goes_on_to_the_channel_and_remove_undoes_it() {
    let channel = channel();
    let app = Project::new().user_settings(channel.provider());
    app.code("find_package(Boost CONFIG REQUIRED)\nfind_package(Widget REQUIRED)");

    app.larder("add boost@1").succeeds().says("which gives 1.86.0");
    app.larder("add --conda libwidget-devel").succeeds();

    assert_eq!(
        app.read("larder.toml"),
        "[dependencies]\nBoost = { conda = \"libboost-devel\", version = \"1\" }\n\
         Widget = { conda = \"libwidget-devel\", version = \"^0.3.1\" }\n"
    );
    app.larder("configure").succeeds();
    app.larder("remove bost").fails().says("did you mean `boost`?");
    app.larder("remove Boost").succeeds();
    let lock = app.read("larder.lock");
    assert!(lock.contains("libwidget-devel") && !lock.contains("libboost"), "{lock}");
}

#[test]
fn the_starter_index_keeps_its_answer_and_add_names_the_newer_version() {
    let channel = channel();
    let app = Project::new().user_settings(channel.provider());

    let added = app.larder("add fmt").succeeds().says("which gives 9.1.0");
    added.says("conda-forge has fmt 12.1.0; to take that, run `larder add --conda fmt`");
    assert_eq!(app.read("larder.toml"), "[dependencies]\nfmt = \"^9.1.0\"\n");

    app.larder("add --conda fmt").succeeds().says("{ conda = \"fmt\", version = \"^12.1.0\" }");
}

#[test]
fn what_the_channel_cannot_give_is_not_written() {
    let channel = channel();
    channel.publish(CondaPackage::config("openssl", "OpenSSL", "3.0").depends("absent"));
    let app = Project::new().user_settings(channel.provider());
    for (arguments, fault) in [
        ("--conda nothing", "no channel has `nothing`"),
        ("Boost@3", "libboost-devel"),
        ("fmt@^12", "try `larder add --conda 'fmt@^12'`"),
        ("OpenSSL", "absent"),
        ("sqlite", "did you mean `SQLite3`?"),
        ("libwidget-devel", "larder add --conda"),
    ] {
        app.larder(format!("add {arguments}")).fails().says(fault);
    }
    assert!(!app.exists("larder.toml"));
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_misspelt_call_is_told_the_name() {
    let app = Project::new().user_settings(DENY.to_owned() + &channel().provider());
    app.code("find_package(Sqlite REQUIRED)");
    app.larder("configure").fails().says("did you mean `find_package(SQLite3)`?");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_vendor_directory_is_not_asked_for_conda_packages() {
    let channel = channel();
    let app = Project::new().user_settings(channel.provider()).code("find_package(TBB REQUIRED)");
    app.larder("add TBB").succeeds();
    app.larder("lock").succeeds();
    app.larder("vendor").succeeds();
    app.with_empty_store().larder("configure").succeeds().never_says("passed over");
}

#[test]
fn search_covers_the_channel() {
    let channel = channel();
    channel.publish(CondaPackage::new("py-fmt", "0.1"));
    let app = Project::new().user_settings(channel.provider());

    app.larder("search FMT").succeeds().stdout_is(
        "fmt     9.1.0   Text formatting for C++\n\
         fmt     12.1.0  conda-forge: larder add --conda fmt\n\
         py-fmt  0.1     conda-forge: larder add --conda py-fmt",
    );
    let report = app.larder("search --conda --json boost").succeeds().json();
    assert_eq!(report["conda"][0]["name"], "Boost");
    assert_eq!(report["conda"][0]["versions"], serde_json::json!(["1.86.0", "2.1.0"]));
}

#[test]
fn a_channel_out_of_reach_stops_only_what_needs_it() {
    let channel = channel();
    let app = Project::new().user_settings(channel.provider());
    channel.forge.stop();

    app.larder("add fmt")
        .succeeds()
        .stderr_is("Added fmt = \"^9.1.0\" to larder.toml, which gives 9.1.0");
    app.larder("search deflate").succeeds().says("zlib").says("conda packages are left out");
    let hasty = app.with_env("LARDER_RETRIES", "0");
    hasty.larder("add Boost").fails().says("cannot read the channel `conda-forge`");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_channel_that_never_answers_is_given_up() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/conda-forge", silent.local_addr().unwrap());
    let app = Project::new().user_settings(format!("[[provider]]\nkind = 'conda'\nurl = '{url}'"));
    app.larder("search deflate").succeeds().says("zlib").says("no answer came in");
}

#[test]
fn add_missing_adds_a_run_of_calls_after_one_configure() {
    let (channel, catalogue) = (channel(), Catalogue::new());
    catalogue.release("alpha", "1.0");
    let app =
        Project::new().user_settings(DENY.to_owned() + &catalogue.provider() + &channel.provider());
    app.code("find_package(Boost 1.80 CONFIG REQUIRED)\nfind_package(fmt QUIET)");
    app.code("find_package(alpha REQUIRED)\nfind_package(TBB 2020 REQUIRED)");
    app.code("if(FALSE)\nfind_package(OpenSSL REQUIRED)\nendif()");
    app.larder("configure").fails().says("run `larder add Boost`, or pass --add-missing");
    assert_eq!(channel.forge.count(""), 0);

    let run = app.larder("configure --add-missing").succeeds();

    run.says(
        "Added Boost = { conda = \"libboost-devel\", version = \"^1.80\" } to larder.toml\n\
         Added alpha = \"*\" to larder.toml\n\
         Added TBB = { conda = \"tbb-devel\", version = \">=2020\" } to larder.toml; configuring again",
    );
    assert_eq!(app.read("larder.toml").lines().count(), 4);
    app.larder("configure --frozen -B other").succeeds();
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn add_missing_leaves_a_later_call_to_the_projects_own_copy() {
    let channel = channel();
    let app = Project::new().user_settings(DENY.to_owned() + &channel.provider());
    app.file("own/TBBConfig.cmake", "").code("set(TBB_DIR \"${CMAKE_SOURCE_DIR}/own\")");
    app.code("find_package(Boost CONFIG REQUIRED)\nfind_package(TBB REQUIRED)");

    app.larder("configure --add-missing").succeeds();

    assert!(!app.read("larder.toml").contains("TBB"));
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_library_that_conda_packages_bring_anyway_is_taken_from_there_or_warned_of() {
    let (channel, catalogue) = (Channel::start(), Catalogue::new());
    catalogue.release("ZLIB", "1.2");
    channel.publish(CondaPackage::new("libzlib", "1.3"));
    channel.publish(CondaPackage::config("zlib", "ZLIB", "1.3").depends("libzlib"));
    channel.publish(CondaPackage::config("libcurl", "CURL", "8.0").depends("libzlib"));
    let settings = DENY.to_owned() + &catalogue.provider() + &channel.provider();
    let app = Project::new().user_settings(settings);
    app.code("find_package(ZLIB CONFIG REQUIRED)\nmessage(STATUS \"zlib ${ZLIB_VERSION}.\")");
    app.code("find_package(CURL CONFIG REQUIRED)");

    app.larder("configure --add-missing").succeeds().says("zlib 1.3.").never_says("warning:");
    assert!(app.read("larder.toml").contains("zlib = { conda = \"zlib\""));
    app.larder("lock --locked").succeeds();

    app.settings("[dependencies]\nZLIB = '1'").remove("build").remove("larder.lock");
    let run = app.larder("configure --add-missing").succeeds().says("zlib 1.2.");
    run.says("the conda packages have it too, as `libzlib`").says("larder add --conda ZLIB");
}
