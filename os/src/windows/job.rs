//! The job that holds this process and all that it starts, even when their parents have ended.

use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::sync::OnceLock;
use std::{io, ptr};

use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JobObjectBasicProcessIdList,
    QueryInformationJobObject,
};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

use super::win32::{check, own};

static JOB: OnceLock<OwnedHandle> = OnceLock::new();

/// `JOBOBJECT_BASIC_PROCESS_ID_LIST`, with room for more than one id.
#[repr(C)]
struct Members {
    assigned: u32,
    listed: u32,
    ids: [usize; 4096],
}

pub fn enter() -> io::Result<()> {
    if JOB.get().is_some() {
        return Ok(());
    }
    // SAFETY: the call takes null for the default of both arguments, and gives a new handle.
    let job = unsafe { own(CreateJobObjectW(ptr::null(), ptr::null())) }?;
    let job = JOB.get_or_init(|| job);
    // SAFETY: both handles are open.
    check(unsafe { AssignProcessToJobObject(job.as_raw_handle(), GetCurrentProcess()) })
}

/// `None` before [`enter`].
pub fn members() -> Option<Vec<u32>> {
    let job = JOB.get()?.as_raw_handle();
    let mut members = Members { assigned: 0, listed: 0, ids: [0; 4096] };
    let (place, size) = ((&raw mut members).cast(), size_of::<Members>() as u32);
    // SAFETY: the handle is open, and the place has the layout and the size that this class fills.
    let result = unsafe {
        QueryInformationJobObject(job, JobObjectBasicProcessIdList, place, size, ptr::null_mut())
    };
    check(result).ok()?;
    Some(members.ids.iter().take(members.listed as usize).map(|&id| id as u32).collect())
}
