//! A C project with each kind of dependency, whose compiler notes each source that it compiles.

use std::fs;

use super::relocation::publish_library;
use crate::mirrors::servers::free_ports;
use crate::packages::catalogue::Catalogue;
use crate::support::{Project, Run, Tree, tool};

pub const DEPENDENCIES: &str = "external fetched loose registered unity_0_c";
pub const DEBUG: &str = "-DCMAKE_BUILD_TYPE=Debug";

pub struct Workload {
    _catalogue: Catalogue,
    pub app: Project,
}

impl Workload {
    /// `cache` is the value of `compiler-cache`. Each view of the project shares that cache.
    pub fn new(cache: &str) -> Self {
        let catalogue = Catalogue::new();
        publish_library(&catalogue, "registered", "STATIC", "", "return __FILE__;");
        let library = |name: &str, code: &str, sources: &[&str]| {
            let code = format!("cmake_minimum_required(VERSION 3.24)\nproject({name} C)\n{code}");
            let tree = Tree::new().file("CMakeLists.txt", code).file("include/text.h", "#define T");
            let tree = sources.iter().fold(tree, |tree, name| {
                let text =
                    format!("#include <text.h>\nconst char *{name}(void) {{ return T __FILE__; }}");
                tree.file(&format!("{name}.c"), text)
            });
            catalogue.forge.archive(&format!("{name}.tar.gz"), &tree.under(name)).url
        };
        let code = "include_directories(include)\nadd_library(fetched fetched.c)
            add_library(united united.c)\nset_property(TARGET united PROPERTY UNITY_BUILD ON)";
        let fetched = library("fetched", code, &["fetched", "united", "loose"]);
        let code = "include_directories(SYSTEM include)\nadd_library(external external.c)";
        let external = library("external", code, &["external"]);

        let app =
            catalogue.project(&format!("registered = '1'\n[build]\ncompiler-cache = '{cache}'"));
        app.code("enable_language(C)").fetches("fetched", format!("URL {fetched}"));
        app.code(format_args!(
            "find_package(registered REQUIRED)\ninclude(ExternalProject)
            ExternalProject_Add(external URL {external} INSTALL_COMMAND \"\" CMAKE_ARGS {DEBUG})
            add_executable(app main.c ${{fetched_SOURCE_DIR}}/loose.c)
            target_include_directories(app PRIVATE ${{fetched_SOURCE_DIR}}/include)
            target_link_libraries(app fetched united registered)"
        ));
        app.file(
            "main.c",
            "#include <stdio.h>\nconst char *fetched(void), *united(void);
            int main(void) { printf(\"%s %s %s\\n\", __FILE__, fetched(), united()); }",
        );
        let (root, cc) = (app.root().display(), tool("cc"));
        let compiler = format!(
            "#!/bin/sh\ncase \" $* \" in *' -E '*) ;; *' -c '*) echo \"$*\" >>{root}/compiled ;; esac
            exec {} \"$@\"",
            cc.display()
        );
        let app = app.executable("../cc", compiler).with_env("CC", app.root().join("cc"));
        Self { _catalogue: catalogue, app: with_empty_cache(&app) }
    }

    /// A new checkout with an empty store, at another depth.
    pub fn checkout(&self, name: &str) -> Project {
        self.app.copied_to(&format!("deeper/{name}")).with_empty_store()
    }

    /// The dependencies' sources that have been compiled since the last call.
    pub fn compiled(&self) -> String {
        let path = self.app.root().join("compiled");
        let log = fs::read_to_string(&path).unwrap_or_default();
        fs::write(&path, "").unwrap();
        let names = DEPENDENCIES.split(' ').filter(|name| log.contains(&format!("/{name}.c")));
        names.collect::<Vec<_>>().join(" ")
    }
}

/// With a local cache of its own, and a port of its own for sccache's server.
pub fn with_empty_cache(app: &Project) -> Project {
    let [port] = free_ports();
    let directory = app.root().join(format!("cache-{port}"));
    app.with_env("CCACHE_DIR", &directory)
        .with_env("SCCACHE_DIR", &directory)
        .with_env("SCCACHE_SERVER_PORT", port.to_string())
        // This ends a server that no test can reach, as in a sandbox.
        .with_env("SCCACHE_IDLE_TIMEOUT", "20")
}

/// Has sccache's server finish its writes and end.
pub fn stop_sccache(app: &Project) {
    app.command(tool("sccache")).arg("--stop-server").run();
}
