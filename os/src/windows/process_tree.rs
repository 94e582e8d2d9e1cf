//! This process among the others: its descendants, its priority, and their ends.

use std::io;
use std::os::windows::io::AsRawHandle;
use std::process::{Child, ExitStatus};

use windows_sys::Win32::Foundation::{FILETIME, WAIT_TIMEOUT};
use windows_sys::Win32::System::Diagnostics::ToolHelp::{
    CreateToolhelp32Snapshot, PROCESSENTRY32W, Process32FirstW, Process32NextW, TH32CS_SNAPPROCESS,
};
use windows_sys::Win32::System::Threading::{
    GetCurrentThread, GetProcessTimes, INFINITE, PROCESS_QUERY_LIMITED_INFORMATION,
    PROCESS_SYNCHRONIZE, SetThreadPriority, THREAD_PRIORITY_BELOW_NORMAL, WaitForSingleObject,
};

use super::job;
use super::signals::Signal;
use super::win32::{check, open_process, own, terminate};
use crate::portable::family::descendants;

/// No such shell runs a build's commands here.
pub const PRINT_OWN_SHELL_LINE: &str = "";

pub fn family(root: u32) -> Vec<u32> {
    // A process keeps its parent's id after the parent has ended, and the id is then used again.
    let is_child = |&(id, parent): &(u32, u32)| match (start_time(parent), start_time(id)) {
        (Some(parent), Some(child)) => parent <= child,
        _ => false,
    };
    descendants(root, &Vec::from_iter(parents().into_iter().filter(is_child)))
}

pub fn adopt_orphans() -> io::Result<()> {
    job::enter()
}

pub fn wait_among_orphans(child: &mut Child) -> io::Result<ExitStatus> {
    child.wait()
}

pub fn has_descendants() -> bool {
    others_in_job().any(is_running)
}

/// Windows has no way to ask.
pub fn terminate_descendants() {
    kill_descendants();
}

pub fn kill_descendants() {
    for id in others_in_job() {
        if let Err(error) = terminate(id, 1) {
            tracing::debug!("cannot end process {id}: {error}");
        }
    }
}

fn others_in_job() -> impl Iterator<Item = u32> {
    let own = std::process::id();
    job::members().unwrap_or_else(|| family(own)).into_iter().filter(move |&id| id != own)
}

pub fn is_running(process: u32) -> bool {
    open_process(process, PROCESS_SYNCHRONIZE).is_ok_and(|handle| {
        // SAFETY: the handle is open.
        unsafe { WaitForSingleObject(handle.as_raw_handle(), 0) == WAIT_TIMEOUT }
    })
}

/// Every process of a console hears its keys.
pub fn is_in_foreground() -> bool {
    true
}

/// Windows does not call the handlers of a process that was told to ignore Ctrl-C.
pub fn is_ignored(_: Signal) -> bool {
    false
}

pub fn wait_until_ended(process: u32) {
    if let Ok(handle) = open_process(process, PROCESS_SYNCHRONIZE) {
        // SAFETY: the handle is open.
        unsafe { WaitForSingleObject(handle.as_raw_handle(), INFINITE) };
    }
}

pub fn lower_thread_priority() -> io::Result<()> {
    // SAFETY: the first call gives a handle that is always valid, and need not be closed.
    check(unsafe { SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_BELOW_NORMAL) })
}

/// The id of each process, with that of its parent.
pub(super) fn parents() -> Vec<(u32, u32)> {
    // SAFETY: the call touches no memory, and gives a new handle.
    let Ok(snapshot) = (unsafe { own(CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0)) }) else {
        return Vec::new();
    };
    let size = size_of::<PROCESSENTRY32W>() as u32;
    let mut entry = PROCESSENTRY32W { dwSize: size, ..Default::default() };
    let mut found = Vec::new();
    // SAFETY: the handle is open, and the entry has the size that it states.
    let mut has_entry = unsafe { Process32FirstW(snapshot.as_raw_handle(), &mut entry) };
    while has_entry != 0 {
        found.push((entry.th32ProcessID, entry.th32ParentProcessID));
        // SAFETY: as above.
        has_entry = unsafe { Process32NextW(snapshot.as_raw_handle(), &mut entry) };
    }
    found
}

fn start_time(process: u32) -> Option<(u32, u32)> {
    let handle = open_process(process, PROCESS_QUERY_LIMITED_INFORMATION).ok()?;
    let [mut start, mut end, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: the handle is open, and the call writes one time to each place.
    let result = unsafe {
        GetProcessTimes(handle.as_raw_handle(), &mut start, &mut end, &mut kernel, &mut user)
    };
    check(result).ok().map(|()| (start.dwHighDateTime, start.dwLowDateTime))
}
