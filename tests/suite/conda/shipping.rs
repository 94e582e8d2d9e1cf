//! Installing a program with libraries from a channel.

use super::sample::settings;
use crate::support::{Channel, CondaPackage, PLACEHOLDER, Project, Run};

const MAIN: &str = r#"#include <curl/curl.h>
#include <openssl/x509.h>
#include <stdio.h>
int main(void) {
    curl_version_info_data *curl = curl_version_info(CURLVERSION_NOW);
    printf("%d %s %s\n", curl->version_num == LIBCURL_VERSION_NUM, curl->cainfo, X509_get_default_cert_dir());
}
"#;

#[test]
#[ignore = "tier 3: needs real conda packages"]
fn two_stores_install_the_same_bytes_which_run_without_either() {
    let channel = Channel::real();
    let lines = "CURL = { conda = 'libcurl' }\nOpenSSL = { conda = 'openssl' }";
    let app = Project::new().settings(settings(&channel, lines)).file("main.c", MAIN).code(
        "enable_language(C)
        find_package(CURL REQUIRED)
        find_package(OpenSSL REQUIRED)
        add_executable(app main.c)
        target_link_libraries(app CURL::libcurl OpenSSL::Crypto)
        install(TARGETS app)",
    );
    let other = app.copied_to("a-checkout-with-a-much-longer-name").with_empty_store();

    for checkout in [&app, &other] {
        checkout.larder("build --reproducible -DCMAKE_BUILD_TYPE=Debug").succeeds();
        checkout.cmake("--install build --prefix out").succeeds();
    }
    app.cmake("--install build --prefix small --strip").succeeds();

    app.command("diff").args(["-r", "out"]).arg(other.path("out")).run().succeeds();
    app.command("grep").arg("-rlF").arg(app.root()).arg("out").run().exits(1);
    app.remove(app.store()).sh("build/app").fails().says("gone-from-the-store");
    for prefix in ["out", "small"] {
        let run =
            app.sh(format!("mv {prefix} moved-{prefix} && moved-{prefix}/bin/app")).succeeds();
        run.stdout_is("1 /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs\n");
    }
    let loaded = app.sh("ldd moved-out/bin/app").succeeds().stdout;
    for line in loaded.lines().filter(|line| line.contains("=>") && !line.contains("/app.libs/")) {
        let of_glibc = ["libc.", "libm.", "libdl.", "libpthread.", "librt.", "libresolv."];
        assert!(of_glibc.iter().any(|name| line.trim().starts_with(name)), "{line}");
    }
    app.sh("readelf -S moved-out/lib/app.libs/libstdc++.so.6").succeeds().says(".symtab");
    app.sh("readelf -S moved-small/lib/app.libs/libstdc++.so.6").succeeds().never_says(".symtab");
}

/// `libfoo` loads `libplugin` by name, which gives the place of its settings. `libblas` and `libcblas`
/// are one file, `libinner` lies in a subdirectory, and `libbare` has no `SONAME`.
fn awkward_package() -> CondaPackage {
    let workshop = Project::new().file("empty.c", "").file(
        "foo.c",
        "#include <dlfcn.h>\nconst char *foo(void) {\n\
         return *(const char **)dlsym(dlopen(\"libplugin.so.2\", RTLD_NOW), \"place\"); }\n",
    );
    workshop.file("plugin.c", format!("const char *place = \"{PLACEHOLDER}/etc/foo.conf\";\n"));
    let build = "lib() { cc -shared -fPIC -Wl,--no-as-needed,-rpath,'$ORIGIN/.' \"$@\"; }
        lib empty.c -o libblas.so.3 -Wl,-soname,libblas.so.3
        lib empty.c -o libcblas.so.3 -Wl,-soname,libcblas.so.3
        lib empty.c -o libinner.so.1 -Wl,-soname,libinner.so.1
        lib empty.c -o libbare.so
        lib plugin.c -o libplugin.so.2 -Wl,-soname,libplugin.so.2
        lib foo.c -o libfoo.so.1 -Wl,-soname,libfoo.so.1 libblas.so.3 libcblas.so.3";
    workshop.sh(build).succeeds();
    let paths =
        ["libblas.so.3", "libbare.so", "libplugin.so.2", "libfoo.so.1", "own/libinner.so.1"];
    let package =
        CondaPackage::config("libfoo", "Foo", "1.0").link("lib/libcblas.so.3", "libblas.so.3");
    paths.iter().fold(package, |package, path| {
        let bytes = std::fs::read(workshop.path(path.trim_start_matches("own/"))).unwrap();
        package.file(&format!("lib/{path}"), bytes)
    })
}

#[test]
#[ignore = "tier 2: compiles"]
fn libraries_are_found_by_string_by_link_by_path_and_in_a_subdirectory() {
    let channel = Channel::start();
    channel.publish(awkward_package());
    let main = "#include <stdio.h>\nconst char *foo(void);\nint main(void) { puts(foo()); }\n";
    let app = super::sample::app(&channel).file("main.c", main).code(
        "enable_language(C)
        add_executable(app main.c)
        target_link_libraries(app -Wl,--no-as-needed,${Foo_PREFIX}/lib/libbare.so
          ${Foo_PREFIX}/lib/libfoo.so.1 ${Foo_PREFIX}/lib/own/libinner.so.1)
        install(TARGETS app)",
    );
    app.larder("build").succeeds();

    app.cmake("--install build --prefix out").succeeds();

    app.sh("LC_ALL=C ls out/lib/app.libs && readlink out/lib/app.libs/libcblas.so.3").stdout_is(
        "libbare.so\nlibblas.so.3\nlibcblas.so.3\nlibfoo.so.1\nlibinner.so.1\nlibplugin.so.2\nlibblas.so.3\n",
    );
    app.command("grep").arg("-rlF").arg(app.root()).arg("out").run().exits(1);
    app.remove(super::sample::prefix(&app).join("lib/libblas.so.3"));
    app.cmake("--install build --prefix again")
        .fails()
        .says("libblas.so.3, which the store no longer has");
    app.remove(app.store()).sh("out/bin/app").succeeds().stdout_is("/etc/foo.conf\n");
}
