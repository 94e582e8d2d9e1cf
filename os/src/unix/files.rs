//! Permissions, links, names as bytes, and the facts that tell whether a file has changed.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustix::fs::{Mode, OFlags};

pub use crate::portable::access::Access;
use crate::portable::cloning::clone_into;
pub use crate::portable::stat::Stat;

/// The file that is always empty and swallows what is written to it.
pub const NULL_DEVICE: &str = "/dev/null";
/// Whether files have an executable bit, and anyone may make a link.
pub const HAS_MODES: bool = true;

impl Access {
    /// Makes temporary files or directories that give nobody more access than this.
    pub fn builder(self) -> tempfile::Builder<'static, 'static> {
        let mut builder = tempfile::Builder::new();
        builder.permissions(self.permissions());
        builder
    }

    /// Sets exactly this access, whatever the umask.
    pub fn set_on(self, path: &Path) -> io::Result<()> {
        fs::set_permissions(path, self.permissions())
    }

    fn permissions(self) -> Permissions {
        Permissions::from_mode(match self {
            Self::Ordinary => 0o666,
            Self::Executable => 0o755,
            Self::Private => 0o600,
            Self::PrivateDirectory => 0o700,
        })
    }
}

/// The same permissions, and the owner may write.
pub fn writable_by_owner(permissions: &Permissions) -> Permissions {
    Permissions::from_mode(permissions.mode() | 0o200)
}

/// Creates a file that must not exist yet, so that it is never written through a link.
pub fn create_new(path: &Path, executable: bool) -> io::Result<File> {
    let mode = if executable { 0o777 } else { 0o666 };
    File::options().write(true).create_new(true).mode(mode).open(path)
}

/// Opens a file to read. If it is a named pipe, this does not wait for a writer.
pub fn open_without_waiting(path: &Path) -> io::Result<File> {
    Ok(rustix::fs::open(path, OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty())?.into())
}

pub fn symlink(target: &Path, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, path)
}

/// Creates a file that shares the blocks of `from` until either is written to. It fails, and leaves
/// nothing, unless both are on one file system that has reflinks.
pub fn create_clone(from: &File, path: &Path, executable: bool) -> io::Result<File> {
    if !cfg!(target_os = "macos") {
        return clone_into(from, create_new(path, executable)?, path);
    }
    // `clonefile` makes the new file itself, with the permissions of `from`.
    reflink_copy::reflink_file_to_path(from, path)?;
    if executable {
        make_executable(path)?;
    }
    File::options().write(true).open(path)
}

/// What CMake's `file(WRITE)` or `file(APPEND)` was given, if it wrote these bytes.
pub fn as_given_to_cmake(written: Vec<u8>) -> Vec<u8> {
    written
}

pub fn is_executable(metadata: &Metadata) -> bool {
    metadata.permissions().mode() & 0o100 != 0
}

/// Lets whoever may read a file also run it.
pub fn make_executable(path: &Path) -> io::Result<()> {
    let mode = fs::metadata(path)?.permissions().mode();
    fs::set_permissions(path, Permissions::from_mode(mode | (mode & 0o444) >> 2))
}

/// Lets a file's owner write to it, or else nobody. Returns its facts afterwards.
pub fn set_writable(path: &Path, is_writable: bool) -> io::Result<Stat> {
    let file = open_without_waiting(path)?;
    let mode = file.metadata()?.permissions().mode();
    let mode = if is_writable { mode | 0o200 } else { mode & !0o222 };
    file.set_permissions(Permissions::from_mode(mode))?;
    Ok(Stat::of(&file.metadata()?))
}

/// Whether nobody but its owner may use it.
pub fn is_private(metadata: &Metadata) -> bool {
    metadata.permissions().mode() & 0o077 == 0
}

/// Whether `path` is a directory in which this user may create files.
pub fn is_writable_directory(path: &Path) -> bool {
    use rustix::fs::Access;
    path.is_dir() && rustix::fs::access(path, Access::WRITE_OK | Access::EXEC_OK).is_ok()
}

/// Whether an open file has not been removed.
pub fn has_name(file: &File) -> bool {
    file.metadata().is_ok_and(|metadata| metadata.nlink() > 0)
}

/// Reads at an offset, so that threads can share one open file. On Windows this moves the file's
/// position, so seek before the next plain read or write.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

pub fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

/// The path that these bytes of an archive or a git tree spell.
pub fn path_from_bytes(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub fn bytes_from_name(name: impl Into<OsString>) -> Vec<u8> {
    name.into().into_vec()
}

/// Why this system cannot have a file of this name, which has no slash, if it cannot.
pub fn objection_to_name(_: &[u8]) -> Option<String> {
    None
}

/// The path as CMake, git and a lock spell it.
pub fn with_slashes(path: &Path) -> PathBuf {
    path.to_owned()
}

/// An absolute path with each name that exists as its directory lists it, which is how CMake
/// reports it on a system that takes other spellings too.
pub fn as_listed(path: &Path) -> PathBuf {
    path.to_owned()
}

/// The absolute path without links, in a form that other programs read.
pub fn canonicalize(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path)
}

pub fn set_modified(path: &Path, time: SystemTime) -> io::Result<()> {
    File::open(path)?.set_modified(time)
}

/// Renames a file or a directory. A file that has the new name is replaced, even if it is open.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

/// Writes a directory's names to disk.
pub fn sync_directory(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

/// Whether a path is the user's way to name a stream, as a shell's `<(…)` is, or the null device.
pub fn names_a_stream(path: &Path) -> bool {
    ["/dev/fd", "/dev/stdin", "/proc/self/fd"].iter().any(|start| path.starts_with(start))
        || fs::canonicalize(path).is_ok_and(|target| target == Path::new(NULL_DEVICE))
}

/// What tells a directory from another that later has its path: its number, and the time of its
/// creation, since the file system may hand out the number again.
pub fn directory_identity(path: &Path) -> Option<(u64, Option<SystemTime>)> {
    let found = fs::metadata(path).ok().filter(Metadata::is_dir)?;
    Some((found.ino(), found.created().ok()))
}

impl Stat {
    pub fn of(metadata: &Metadata) -> Self {
        Self {
            size: metadata.len(),
            modified: nanoseconds(metadata.mtime(), metadata.mtime_nsec()),
            changed: nanoseconds(metadata.ctime(), metadata.ctime_nsec()),
            file_id: metadata.ino(),
        }
    }
}

pub(super) fn nanoseconds(seconds: i64, rest: i64) -> i64 {
    seconds.saturating_mul(1_000_000_000).saturating_add(rest)
}
