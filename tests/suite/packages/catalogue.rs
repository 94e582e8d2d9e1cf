//! A registry on a forge, with packages that need no compiler.

use std::fs;

use crate::support::{Download, Forge, Project, Tree};

pub struct Catalogue {
    pub forge: Forge,
}

/// The `CMakeLists.txt` of a package that runs `code`, and installs a header, a pkg-config file and
/// a config file with the target `NAME::NAME`. The config file sets `NAME_MADE` to what `MADE` was.
pub fn package_code(name: &str, version: &str, code: &str) -> String {
    format!(
        r#"cmake_minimum_required(VERSION 3.15)
project({name} VERSION {version} LANGUAGES NONE)
{code}
set(out "${{CMAKE_BINARY_DIR}}")
file(WRITE "${{out}}/{name}.h" "")
file(WRITE "${{out}}/lib{name}.pc"
  "Name: {name}\nDescription: A test\nVersion: {version}\nCflags: -I${{CMAKE_INSTALL_PREFIX}}/include\n")
file(WRITE "${{out}}/{name}Config.cmake" "${{CONFIG}}\nset({name}_MADE [[${{MADE}}]])\n"
  "include(\"\${{CMAKE_CURRENT_LIST_DIR}}/targets.cmake\")\n")
include(CMakePackageConfigHelpers)
write_basic_package_version_file({name}ConfigVersion.cmake
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)
add_library({name} INTERFACE)
add_custom_target(uninstall)
install(TARGETS {name} EXPORT targets INCLUDES DESTINATION include)
install(EXPORT targets NAMESPACE {name}:: DESTINATION lib/cmake/{name})
install(FILES "${{out}}/{name}.h" DESTINATION include)
install(FILES "${{out}}/lib{name}.pc" DESTINATION lib/pkgconfig)
install(FILES "${{out}}/{name}Config.cmake" "${{out}}/{name}ConfigVersion.cmake"
  DESTINATION lib/cmake/{name})
"#
    )
}

impl Catalogue {
    pub fn new() -> Self {
        Self { forge: Forge::start() }
    }

    pub fn release(&self, name: &str, version: &str) -> &Self {
        self.release_with(name, version, "", "")
    }

    /// Publishes a release with more CMake `code`, and more `keys` in its block.
    pub fn release_with(&self, name: &str, version: &str, code: &str, keys: &str) -> &Self {
        let tree = Tree::new().file("CMakeLists.txt", package_code(name, version, code));
        self.publish(name, version, &tree, keys)
    }

    pub fn publish(&self, name: &str, version: &str, tree: &Tree, keys: &str) -> &Self {
        let archive = self.forge.archive(&format!("{name}-{version}.tar.gz"), &tree.under(name));
        self.list(name, version, &archive, keys)
    }

    pub fn list(&self, name: &str, version: &str, archive: &Download, keys: &str) -> &Self {
        let path = format!("index/packages/{}.toml", name.to_lowercase());
        let old = fs::read_to_string(self.forge.root().join(&path))
            .unwrap_or_else(|_| format!("name = '{name}'\ncompatibility = 'SameMajorVersion'\n"));
        let Download { url, sha256, .. } = archive;
        let block = format!("version = '{version}'\nurl = '{url}'\nsha256 = '{sha256}'\n{keys}");
        self.forge.file(&path, format!("{old}\n[[version]]\n{block}\n"));
        self
    }

    /// The lines of settings that name this registry.
    pub fn provider(&self) -> String {
        provider(&self.forge.url("index"))
    }

    /// A project whose user has this registry, with these lines under `[dependencies]`.
    pub fn project(&self, dependencies: &str) -> Project {
        Project::new()
            .user_settings(self.provider())
            .settings(format!("[dependencies]\n{dependencies}\n"))
    }
}

pub fn provider(url: &str) -> String {
    format!("[[provider]]\nkind = 'registry'\nurl = '{url}'\n")
}
