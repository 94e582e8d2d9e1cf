//! Installing a program with conda-forge's own libraries.

use super::sample::settings;
use crate::support::{Channel, Project, Run};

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
