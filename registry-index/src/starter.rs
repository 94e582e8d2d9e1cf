//! The starter index, built into the binary from `starter/packages/` and asked last.

macro_rules! entries {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../starter/packages/", $name, ".toml")))),*]
    };
}

/// Each package's name and the text of its entry, sorted.
pub const ENTRIES: &[(&str, &str)] = entries![
    "benchmark" "c-ares" "catch2" "cjson" "cli11" "doctest" "double-conversion" "eigen3" "expat"
    "fmt" "gflags" "glog" "gtest" "jsoncpp" "lz4" "microsoft.gsl" "nlohmann_json" "png" "pugixml"
    "range-v3" "spdlog" "tinyxml2" "yaml-cpp" "zlib" "zstd"
];
