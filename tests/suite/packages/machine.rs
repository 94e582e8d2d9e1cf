//! Libraries that stand for the machine's own, outside the project and on its search paths.

use crate::support::Project;

/// A find module of the project's own, for the header that `name` installs.
pub fn find_module(name: &str) -> String {
    let upper = name.to_uppercase();
    format!(
        "find_path({upper}_INCLUDE_DIR {name}.h)
         include(FindPackageHandleStandardArgs)
         find_package_handle_standard_args({upper} REQUIRED_VARS {upper}_INCLUDE_DIR)"
    )
}

pub trait Machine {
    /// Installs a config file, a header and a pkg-config file in `[ROOT]/usr`.
    fn with_installed(&self, name: &str, version: &str) -> Self;
}

impl Machine for Project {
    fn with_installed(&self, name: &str, version: &str) -> Self {
        let prefix = self.at(self.root().join("usr"));
        let config = format!("lib/cmake/{name}/{name}Config");
        let made = format!("set({name}_MADE machine)\n");
        prefix.file(format!("{config}.cmake"), made).file(format!("include/{name}.h"), "");
        prefix.file(
            format!("{config}Version.cmake"),
            format!(
                "set(PACKAGE_VERSION {version})
                 if(NOT PACKAGE_FIND_VERSION VERSION_GREATER {version})
                   set(PACKAGE_VERSION_COMPATIBLE TRUE)
                 endif()"
            ),
        );
        let module = format!("Name: {name}\nDescription: A test\nVersion: {version}\n");
        prefix.file(format!("lib/pkgconfig/lib{name}.pc"), module);
        self.with_env("CMAKE_PREFIX_PATH", prefix.path(""))
    }
}
