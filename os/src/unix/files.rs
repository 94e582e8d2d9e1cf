//! Permissions, links, names as bytes, and the facts that tell whether a file has changed.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use rustix::fs::{Mode, OFlags};

/// The file that is always empty and swallows what is written to it.
pub const NULL_DEVICE: &str = "/dev/null";

/// Who may use a new file or directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An ordinary file: whoever the user's umask admits.
    Ordinary,
    /// A script that everyone may run.
    Executable,
    /// A file that only its owner may read.
    Private,
    /// A directory that only its owner may enter.
    PrivateDirectory,
}

impl Access {
    pub fn permissions(self) -> Permissions {
        Permissions::from_mode(match self {
            Self::Ordinary => 0o666,
            Self::Executable => 0o755,
            Self::Private => 0o600,
            Self::PrivateDirectory => 0o700,
        })
    }
}

/// The same permissions without the file's type and its special bits, fit to create a file with.
pub fn basic_permissions(permissions: &Permissions) -> Permissions {
    Permissions::from_mode(permissions.mode() & 0o777)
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

/// Gives `to` the contents of `from` by sharing their blocks until either is written to. It fails
/// unless both are on one file system that has reflinks.
pub fn clone_contents(from: &File, to: &File) -> io::Result<()> {
    reflink_copy::reflink_file(from, to)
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

/// Reads at an offset, so that threads can share one open file.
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

/// Whether a path is the user's way to name a stream, as a shell's `<(…)` is, or the null device.
pub fn names_a_stream(path: &Path) -> bool {
    ["/dev/fd", "/dev/stdin", "/proc/self/fd"].iter().any(|start| path.starts_with(start))
        || fs::canonicalize(path).is_ok_and(|target| target == Path::new(NULL_DEVICE))
}

/// The facts by which git's index, too, knows that a file is unchanged without reading it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stat {
    pub size: u64,
    /// When its contents were last written, in nanoseconds since 1970. Programs can set this.
    pub modified: i64,
    /// When anything about it last changed, in nanoseconds since 1970. Programs cannot set this.
    pub changed: i64,
    /// Its number in its file system.
    pub file_id: u64,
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

/// Takes the kind of lock that CMake's `file(LOCK)` waits for. It lasts until the file is closed.
pub fn lock_as_cmake_does(file: &std::fs::File) -> io::Result<()> {
    Ok(rustix::fs::fcntl_lock(file, rustix::fs::FlockOperation::NonBlockingLockExclusive)?)
}
