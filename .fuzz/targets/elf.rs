//! A program or a library that is being installed. An edit must stay inside the file.

#![no_main]

#[allow(dead_code)]
#[path = "../../pipeline/src/shipping/elf.rs"]
mod elf;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(file) = elf::Elf::parse(data) else { return };
    let paths = ["", "$ORIGIN"].into_iter().filter_map(|path| file.set_run_path(path));
    let names = file.needed.iter().filter_map(|name| name.replace("a"));
    for edit in paths.flatten().chain(names).chain(file.pass_run_path_on()) {
        assert!(edit.offset as usize + edit.bytes.len() <= data.len());
    }
});
