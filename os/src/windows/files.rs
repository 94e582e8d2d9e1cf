//! Permissions, links, names as bytes, and the facts that tell whether a file has changed.

use std::ffi::OsString;
use std::fs::{self, File, Metadata, Permissions};
use std::os::windows::ffi::OsStringExt;
use std::os::windows::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::path::{Component, Path, PathBuf, Prefix};
use std::time::{Duration, SystemTime};
use std::{io, ptr, thread};

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, INVALID_HANDLE_VALUE, LocalFree,
};
use windows_sys::Win32::Security::Authorization::{
    ConvertStringSecurityDescriptorToSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, SetFileSecurityW};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_FLAG_BACKUP_SEMANTICS, FILE_STANDARD_INFO,
    FILE_WRITE_ATTRIBUTES, FileStandardInfo, FindClose, FindFirstFileW, GetFileInformationByHandle,
    GetFileInformationByHandleEx, WIN32_FIND_DATAW,
};

use super::win32::{check, is_error, wide};
pub use crate::portable::access::Access;
use crate::portable::cloning::clone_into;
pub use crate::portable::line_ends::without_added_returns as as_given_to_cmake;
pub use crate::portable::stat::Stat;
pub use crate::portable::windows_names::objection as objection_to_name;

/// git knows it only in lower case.
pub const NULL_DEVICE: &str = "nul";
pub const HAS_MODES: bool = false;

/// Full access for the owner and the system, which what is inside inherits, and for nobody else.
const ONLY_THE_OWNER: &str = "D:P(A;OICI;FA;;;OW)(A;OICI;FA;;;SY)";
/// Windows counts time in steps of 100 ns from 1601. This many had passed by 1970.
const STEPS_TO_1970: i64 = 116_444_736_000_000_000;

impl Access {
    /// The file gets its directory's access list. [`Self::set_on`] must follow before it is written.
    pub fn builder(self) -> tempfile::Builder<'static, 'static> {
        tempfile::Builder::new()
    }

    pub fn set_on(self, path: &Path) -> io::Result<()> {
        if matches!(self, Self::Ordinary | Self::Executable) {
            return Ok(());
        }
        let (text, path) = (wide(ONLY_THE_OWNER), wide(fs::canonicalize(path)?));
        let mut descriptor = ptr::null_mut();
        // SAFETY: both strings end in a zero. The descriptor is used only once it has been made,
        // and is freed as the call that makes it requires.
        unsafe {
            check(ConvertStringSecurityDescriptorToSecurityDescriptorW(
                text.as_ptr(),
                SDDL_REVISION_1,
                &mut descriptor,
                ptr::null_mut(),
            ))?;
            let set = check(SetFileSecurityW(path.as_ptr(), DACL_SECURITY_INFORMATION, descriptor));
            LocalFree(descriptor);
            set
        }
    }
}

pub fn writable_by_owner(permissions: &Permissions) -> Permissions {
    with_writing(permissions.clone(), true)
}

pub fn set_writable(path: &Path, is_writable: bool) -> io::Result<Stat> {
    fs::set_permissions(path, with_writing(fs::metadata(path)?.permissions(), is_writable))?;
    Ok(Stat::of(&fs::metadata(path)?))
}

fn with_writing(mut permissions: Permissions, is_writable: bool) -> Permissions {
    permissions.set_readonly(!is_writable);
    permissions
}

pub fn create_new(path: &Path, _executable: bool) -> io::Result<File> {
    File::create_new(path)
}

pub fn create_clone(from: &File, path: &Path, _executable: bool) -> io::Result<File> {
    clone_into(from, File::create_new(path)?, path)
}

pub fn open_without_waiting(path: &Path) -> io::Result<File> {
    super::locks::open(path)
}

/// Links take a right that most users lack.
pub fn symlink(target: &Path, path: &Path) -> io::Result<()> {
    // Windows does not follow a link whose target has forward slashes.
    let target: PathBuf = target.components().collect();
    if path.with_file_name(&target).is_dir() {
        std::os::windows::fs::symlink_dir(&target, path)?;
    } else {
        std::os::windows::fs::symlink_file(&target, path)?;
    }
    // Wine reports a success and does nothing.
    fs::symlink_metadata(path).map(drop).map_err(|_| io::ErrorKind::Unsupported.into())
}

pub fn is_executable(_: &Metadata) -> bool {
    false
}

pub fn make_executable(_: &Path) -> io::Result<()> {
    Ok(())
}

/// An access list does not show in a file's metadata, and larder does not read it.
pub fn is_private(_: &Metadata) -> bool {
    true
}

pub fn is_writable_directory(path: &Path) -> bool {
    tempfile::tempfile_in(path).is_ok()
}

pub fn has_name(file: &File) -> bool {
    let mut facts = FILE_STANDARD_INFO::default();
    let (place, size) = ((&raw mut facts).cast(), size_of::<FILE_STANDARD_INFO>() as u32);
    // SAFETY: the handle is open, and the place has the type and the size that this class fills.
    let result = unsafe {
        GetFileInformationByHandleEx(file.as_raw_handle(), FileStandardInfo, place, size)
    };
    check(result).is_ok() && facts.NumberOfLinks > 0 && !facts.DeletePending
}

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(buffer, offset)
}

pub fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    let mut done = 0;
    while done < buffer.len() {
        match read_at(file, &mut buffer[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => done += count,
        }
    }
    Ok(())
}

/// Bytes that are not UTF-8 give a path that no file can have.
pub fn path_from_bytes(bytes: &[u8]) -> &Path {
    Path::new(str::from_utf8(bytes).unwrap_or("<not Unicode>"))
}

pub fn bytes_from_name(name: impl Into<OsString>) -> Vec<u8> {
    name.into().into_encoded_bytes()
}

pub fn with_slashes(path: &Path) -> PathBuf {
    path.to_string_lossy().replace('\\', "/").into()
}

/// A name may be given in another letter case, or in its short form, as in `RUNNER~1`.
pub fn as_listed(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Prefix(start) if matches!(start.kind(), Prefix::Disk(_)) => {
                result.push(start.as_os_str().to_ascii_uppercase());
            }
            _ => result.push(component),
        }
        if let Component::Normal(_) = component
            && let Some(name) = listed_name(&result)
        {
            result.set_file_name(name);
        }
    }
    result
}

fn listed_name(path: &Path) -> Option<OsString> {
    let mut found = WIN32_FIND_DATAW::default();
    // SAFETY: the string ends in a zero, and the handle is closed at once if there is one.
    unsafe {
        let search = FindFirstFileW(wide(path).as_ptr(), &mut found);
        (search != INVALID_HANDLE_VALUE).then(|| FindClose(search))?;
    }
    found.cFileName.split(|&unit| unit == 0).next().map(OsString::from_wide)
}

pub fn canonicalize(path: &Path) -> io::Result<PathBuf> {
    let real = fs::canonicalize(path)?;
    // CMake does not read the form for long paths, and the standard library adds it where needed.
    let text = real.to_string_lossy();
    Ok(match (text.strip_prefix(r"\\?\UNC\"), text.strip_prefix(r"\\?\")) {
        (Some(share), _) => format!(r"\\{share}").into(),
        (None, Some(rest)) if rest.get(1..2) == Some(":") => rest.into(),
        _ => real.clone(),
    })
}

pub fn names_a_stream(path: &Path) -> bool {
    path.as_os_str().eq_ignore_ascii_case(NULL_DEVICE) || path.starts_with(r"\\.\pipe")
}

pub fn set_modified(path: &Path, time: SystemTime) -> io::Result<()> {
    let mut options = File::options();
    options.access_mode(FILE_WRITE_ATTRIBUTES).custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    options.open(path)?.set_modified(time)
}

/// Virus scanners and indexers hold a new file open for a moment, so this tries for about a second.
/// A file that stays open, such as a program that runs, can often still be moved out of the way.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    let is_in_use = |error: &io::Error| {
        [ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION].map(|it| is_error(error, it))
    };
    for pause in (0..10).map(|attempt| Duration::from_millis(1 << attempt)) {
        match fs::rename(from, to) {
            Err(error) if is_in_use(&error).contains(&true) && !to.is_dir() => {
                if move_out_of_the_way(to).is_err() {
                    thread::sleep(pause);
                }
            }
            done => return done,
        }
    }
    fs::rename(from, to)
}

/// Gives a file a temporary name, and removes it if Windows allows that. Otherwise a later sweep does.
fn move_out_of_the_way(path: &Path) -> io::Result<()> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(crate::TEMPORARY_PREFIX);
    let directory = path.parent().ok_or(io::ErrorKind::InvalidInput)?;
    builder.make_in(directory, |name| fs::rename(path, name)).map(drop)
}

/// Windows has no call for this, and NTFS keeps a journal of names.
pub fn sync_directory(_: &Path) -> io::Result<()> {
    Ok(())
}

/// NTFS does not hand out a number again, but gives a new file the creation time of one that has just
/// lost its name.
pub fn directory_identity(path: &Path) -> Option<(u64, Option<SystemTime>)> {
    fs::metadata(path).ok().filter(Metadata::is_dir)?;
    let directory =
        File::options().access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path).ok()?;
    let mut facts = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and the place has the type that the call fills.
    check(unsafe { GetFileInformationByHandle(directory.as_raw_handle(), &mut facts) }).ok()?;
    Some((u64::from(facts.nFileIndexHigh) << 32 | u64::from(facts.nFileIndexLow), None))
}

impl Stat {
    /// As in Git for Windows, the time of a file's creation stands for the facts that a listing of
    /// its directory lacks.
    pub fn of(metadata: &Metadata) -> Self {
        let nanoseconds = |steps: u64| (steps.cast_signed() - STEPS_TO_1970).saturating_mul(100);
        let (written, created) = (metadata.last_write_time(), metadata.creation_time());
        Self {
            size: metadata.len(),
            modified: nanoseconds(written),
            changed: nanoseconds(written.max(created)),
            file_id: created,
        }
    }
}
