//! The shell, exit statuses, and standing in for or outliving another process.

use std::fs::File;
use std::os::windows::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{self, Command, ExitStatus};
use std::{env, io, ptr};

use windows_sys::Win32::Foundation::{HANDLE_FLAG_INHERIT, SetHandleInformation};
use windows_sys::Win32::Globalization::{
    CP_UTF8, GetOEMCP, WC_NO_BEST_FIT_CHARS, WideCharToMultiByte,
};
use windows_sys::Win32::System::Console::{
    GetConsoleOutputCP, GetStdHandle, STD_ERROR_HANDLE, STD_INPUT_HANDLE, STD_OUTPUT_HANDLE,
};
use windows_sys::Win32::System::Threading::CREATE_NEW_PROCESS_GROUP;

use super::{process_tree, signals};
pub use crate::portable::cmd::quote;

pub const HAS_POSIX_SHELL: bool = false;

pub fn shell(line: &str) -> Command {
    let mut shell = Command::new(env::var_os("COMSPEC").unwrap_or_else(|| "cmd.exe".into()));
    // With /S, it takes the outer quotes off and leaves all others.
    shell.args(["/D", "/S", "/C"]).raw_arg(format!("\"{line}\""));
    shell
}

/// Windows cannot replace a process, so this one waits for the command and then ends as it did.
pub fn replace_with(command: &mut Command) -> io::Error {
    // The command hears the console's keys too, and decides.
    let status = signals::catch(|_| true, |_| {}).and_then(|()| command.status());
    match status {
        Ok(status) => exit_like(status),
        Err(error) => error,
    }
}

/// Every process of a console gets its events.
pub fn start_in_group_of(_: &mut Command, _other: u32) {}

/// `cmd.exe` reads a script in its console's code page.
pub fn encode_script(text: &str) -> Option<Vec<u8>> {
    // SAFETY: the calls touch no memory. The first gives 0 if there is no console.
    let page = Some(unsafe { GetConsoleOutputCP() }).filter(|&page| page != 0);
    let page = page.unwrap_or_else(|| unsafe { GetOEMCP() });
    if text.is_ascii() || page == CP_UTF8 {
        return Some(text.into());
    }
    let units: Vec<u16> = text.encode_utf16().collect();
    // No code page takes more than four bytes for a letter.
    let (mut bytes, mut is_lossy) = (vec![0; 4 * units.len()], 0);
    let (count, room) = (units.len().try_into().ok()?, bytes.len().try_into().ok()?);
    // SAFETY: both buffers have the lengths that are given.
    let length = unsafe {
        WideCharToMultiByte(
            page,
            WC_NO_BEST_FIT_CHARS,
            units.as_ptr(),
            count,
            bytes.as_mut_ptr(),
            room,
            ptr::null(),
            &mut is_lossy,
        )
    };
    bytes.truncate(length.try_into().ok()?);
    (length > 0 && is_lossy == 0).then_some(bytes)
}

pub fn detach(command: &mut Command) {
    // A child inherits these handles even if it is given others, and would keep their pipes open.
    for stream in [STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, STD_ERROR_HANDLE] {
        // SAFETY: neither call touches memory. The second fails for a stream that is not there.
        unsafe { SetHandleInformation(GetStdHandle(stream), HANDLE_FLAG_INHERIT, 0) };
    }
    command.creation_flags(CREATE_NEW_PROCESS_GROUP);
}

pub fn program_names(name: &Path) -> Vec<PathBuf> {
    let with = |extension: &str| name.with_added_extension(extension);
    let as_given = name.extension().map(|_| name.to_owned());
    as_given.into_iter().chain(["exe", "cmd", "bat"].map(with)).collect()
}

pub fn parent_id() -> u32 {
    let own = process_tree::parents().into_iter().find(|&(id, _)| id == process::id());
    own.map_or(0, |(_, parent)| parent)
}

pub fn has_terminal() -> bool {
    File::open("CONIN$").is_ok()
}

/// A code that needs more than a byte, as after a crash, gives 1.
pub fn exit_code(status: ExitStatus) -> u8 {
    status.code().and_then(|code| code.try_into().ok()).unwrap_or(1)
}

pub fn status_from_code(code: u8) -> ExitStatus {
    ExitStatus::from_raw(code.into())
}

pub fn exit_like(status: ExitStatus) -> ! {
    process::exit(status.code().unwrap_or(1))
}
