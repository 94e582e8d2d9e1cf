//! How the project compiles, so that packages are built alike and cached by it.

use std::collections::BTreeMap;
use std::{env, fs, mem};

use larder_core::{Sha256, Store, files};
use serde_json::json;

use super::fingerprint;
use super::portability::STORE_ALIAS;
use crate::cmake::text;

const LANGUAGES: &str = "C CXX ASM ASM_NASM CUDA HIP Fortran OBJC OBJCXX";
const FOR_EACH_LANGUAGE: &str = "\
    COMPILER COMPILER_ARG1 COMPILER_TARGET COMPILER_EXTERNAL_TOOLCHAIN COMPILER_LAUNCHER \
    COMPILER_VERSION LINKER_LAUNCHER FLAGS FLAGS_<CONFIG> STANDARD STANDARD_REQUIRED EXTENSIONS";
const GENERAL: &str = "\
    VERSION GENERATOR MAKE_PROGRAM BUILD_TYPE TOOLCHAIN_FILE CROSSCOMPILING CROSSCOMPILING_EMULATOR \
    SYSTEM_NAME SYSTEM_PROCESSOR SYSTEM_VERSION SYSROOT SYSROOT_COMPILE SYSROOT_LINK AR RANLIB \
    LINKER_TYPE POSITION_INDEPENDENT_CODE INTERPROCEDURAL_OPTIMIZATION CUDA_ARCHITECTURES \
    OSX_ARCHITECTURES OSX_DEPLOYMENT_TARGET TRY_COMPILE_TARGET_TYPE PREFIX_PATH LARDER_MACROS";

/// What compilers read from the environment, whatever CMake tells them.
const COMPILERS_ENVIRONMENT: [&str; 4] =
    ["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH"];

/// For a language that the project has not enabled, a package's build falls back on these: the
/// variable that names the compiler, the default one, and the variable with its flags.
const FALLBACKS: [(&str, &str, &str, &str); 2] =
    [("C", "CC", "cc", "CFLAGS"), ("CXX", "CXX", "c++", "CXXFLAGS")];

pub(super) struct Toolchain {
    /// Cache variables for a package's build.
    pub settings: BTreeMap<String, String>,
    pub generator: String,
    /// A digest of everything that can change the code that is made. It is the same on another
    /// machine, and with another store, if all that is the same.
    pub key: Sha256,
    search: Sha256,
}

/// The variables that the hook reports.
pub(super) fn variables() -> Vec<String> {
    let words = str::split_whitespace;
    let languages = words(LANGUAGES)
        .flat_map(|language| words(FOR_EACH_LANGUAGE).map(move |it| format!("{language}_{it}")));
    let linking = words("EXE SHARED MODULE STATIC")
        .flat_map(|kind| ["", "_<CONFIG>"].map(|end| format!("{kind}_LINKER_FLAGS{end}")));
    let all = languages.chain(linking).chain(words(GENERAL).map(str::to_owned));
    all.map(|name| format!("CMAKE_{name}")).chain(["BUILD_SHARED_LIBS".into()]).collect()
}

impl Toolchain {
    /// `variables` are those of [`variables`] that the project has set, with their values.
    pub fn new(store: &Store, variables: &[(String, String)]) -> Self {
        let root = files::spell(store.root());
        let anywhere = |text: &str| text.replace(&format!("{root}/"), &format!("{STORE_ALIAS}/"));
        let of_environment = |name: &str, keyed: fn(&str) -> String| {
            anywhere(&keyed(&env::var(name).unwrap_or_default()))
        };
        let mut settings: BTreeMap<String, String> = variables.iter().cloned().collect();
        let mut take = |name: &str| settings.remove(&format!("CMAKE_{name}")).unwrap_or_default();
        let generator = take("GENERATOR").replace(" Multi-Config", "");
        let mut facts = vec![json!(take("VERSION")), json!(take("LARDER_MACROS"))];
        let mut arguments = Vec::new();
        for language in LANGUAGES.split_whitespace() {
            facts.push(json!(take(&format!("{language}_COMPILER_VERSION"))));
            arguments.push((language, take(&format!("{language}_COMPILER_ARG1"))));
        }
        // Passing on the system's name would make the package cross-compile. A native build's
        // version is that of the kernel, which changes no code.
        if !text::is_on(&take("CROSSCOMPILING")) {
            facts.push(json!([take("SYSTEM_NAME"), take("SYSTEM_PROCESSOR")]));
            take("SYSTEM_VERSION");
        }
        for (language, arguments) in arguments {
            if let Some(compiler) = settings.get_mut(&format!("CMAKE_{language}_COMPILER")) {
                let words: Vec<&str> =
                    [&**compiler].into_iter().chain(arguments.split_whitespace()).collect();
                *compiler = text::join_list(words);
            }
        }
        for (language, chooser, default, flags) in FALLBACKS {
            if !settings.contains_key(&format!("CMAKE_{language}_COMPILER")) {
                let compiler = env::var(chooser).unwrap_or_else(|_| default.to_owned());
                facts.push(json!(identify(store, compiler.split_whitespace())));
                facts.push(json!([flags, "LDFLAGS"].map(|name| of_environment(name, keyed_flags))));
            }
        }
        facts.push(json!(COMPILERS_ENVIRONMENT.map(|name| of_environment(name, str::to_owned))));
        for (_, flags) in settings.iter_mut().filter(|(name, _)| name.contains("_FLAGS")) {
            *flags = without_fatal_warnings(flags);
        }
        settings.retain(|name, value| !value.is_empty() || name.contains("_FLAGS"));

        let changes_nothing = ["_LAUNCHER", "_MAKE_PROGRAM", "_PREFIX_PATH"];
        let keyed: BTreeMap<&String, String> = settings
            .iter()
            .filter(|(name, _)| !changes_nothing.iter().any(|end| name.ends_with(end)))
            .map(|(name, value)| (name, anywhere(&keyed_value(store, name, value))))
            .collect();
        let key = Sha256::of(json!([keyed, facts]).to_string());
        let paths = [
            anywhere(settings.get("CMAKE_PREFIX_PATH").map_or("", String::as_str)),
            of_environment("CMAKE_PREFIX_PATH", str::to_owned),
            of_environment("PKG_CONFIG_PATH", str::to_owned),
        ];
        Self { settings, generator, key, search: Sha256::of(json!(paths).to_string()) }
    }

    /// A digest of the paths in which a package's build looks for the machine's libraries.
    pub fn search(&self) -> Sha256 {
        self.search.clone()
    }
}

/// What a variable adds to the key. Files count by their contents, wherever they lie.
fn keyed_value(store: &Store, name: &str, value: &str) -> String {
    if name == "CMAKE_TOOLCHAIN_FILE" {
        Sha256::of(fs::read(value).unwrap_or_default()).to_string()
    } else if name.ends_with("_COMPILER") || ["CMAKE_AR", "CMAKE_RANLIB"].contains(&name) {
        identify(store, text::split_list(value).iter().map(String::as_str))
    } else if name.contains("_FLAGS") {
        keyed_flags(value)
    } else {
        value.to_owned()
    }
}

fn identify<'a>(store: &Store, command: impl Iterator<Item = &'a str>) -> String {
    text::join_list(command.map(|word| fingerprint::of_word(store, word)))
}

/// The flags without those that only map paths away, which name a checkout and change no code.
fn keyed_flags(flags: &str) -> String {
    let maps_paths = |flag: &str| {
        let flag = flag.trim_start_matches(['"', '\'']);
        ["file", "debug", "macro"].iter().any(|it| flag.starts_with(&format!("-f{it}-prefix-map=")))
    };
    // Quotes and backslashes keep a space inside its flag.
    let (mut quote, mut is_escaped) = (None, false);
    let is_gap = |it: char| {
        if mem::take(&mut is_escaped) {
            return false;
        }
        match (quote, it) {
            (None | Some('"'), '\\') => is_escaped = true,
            (None, '"' | '\'') => quote = Some(it),
            (Some(open), _) if open == it => quote = None,
            _ => {}
        }
        quote.is_none() && it.is_whitespace()
    };
    let kept = flags.split(is_gap).filter(|flag| !flag.is_empty() && !maps_paths(flag));
    kept.collect::<Vec<_>>().join(" ")
}

/// A project's strictness is meant for its own code.
fn without_fatal_warnings(flags: &str) -> String {
    let is_fatal = |flag: &&str| flag.starts_with("-Werror") || *flag == "-pedantic-errors";
    flags.split(' ').filter(|flag| !is_fatal(flag)).collect::<Vec<_>>().join(" ").trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_flags_that_map_paths_are_left_out_of_the_key() {
        for (flags, keyed) in [
            ("-g  -ffile-prefix-map=/a=. -O2", "-g -O2"),
            (r#"-fdebug-prefix-map="/a b"=. '-fmacro-prefix-map=/a b=.' -g"#, "-g"),
            (r"-ffile-prefix-map=/a\ b=. -g", "-g"),
            (r#"-DA="x  -ffile-prefix-map=y""#, r#"-DA="x  -ffile-prefix-map=y""#),
        ] {
            assert_eq!(keyed_flags(flags), keyed);
        }
    }
}
