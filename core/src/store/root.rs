//! The store's directory: how it is created and marked, and how objects in it are opened.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, Once, OnceLock, PoisonError, Weak};
use std::time::SystemTime;

use larder_os::files::Stat;

use super::claims::Claims;
use crate::files::temporary;
use crate::settings::Limits;
use crate::{
    Error, ErrorKind, IoContext, Level, LogFailure, Object, Reporter, Result, files, layout,
};

pub(super) const TEMPORARIES: &str = "tmp";
pub(super) const LOCKS: &str = "locks";
pub(super) const CACHE: &str = "cache";

/// The state that all clones of a `Store` share.
#[derive(Debug)]
pub(super) struct Root {
    pub path: PathBuf,
    pub limits: Limits,
    pub claims: Claims,
    prepared: Once,
    /// Who is warned when something in the store is moved aside.
    reporter: OnceLock<Weak<dyn Reporter>>,
    /// The objects that this process found damaged, each with the id of the damaged file. Reading
    /// removes nothing, so this is what makes such an object count as absent until it is replaced.
    damaged: Mutex<BTreeMap<Object, Option<u64>>>,
}

impl Root {
    pub fn open(path: PathBuf, limits: Limits) -> Result<Self> {
        // A version file that holds no number is damaged, and the next write replaces it.
        if let Ok(version) = fs::read_to_string(path.join(layout::VERSION_FILE))
            && version.trim().bytes().all(|byte| byte.is_ascii_digit())
            && !version.trim().is_empty()
        {
            layout::check_version_text(format_args!("the store at {}", path.display()), &version)?;
        }
        Ok(Self {
            path,
            limits,
            claims: Claims::default(),
            prepared: Once::new(),
            reporter: OnceLock::new(),
            damaged: Mutex::default(),
        })
    }

    pub fn report_to(&self, reporter: &Arc<dyn Reporter>) {
        self.reporter.get_or_init(|| Arc::downgrade(reporter));
    }

    pub fn warn(&self, text: &str) {
        match self.reporter.get().and_then(Weak::upgrade) {
            Some(reporter) => reporter.say(Level::Warning, text),
            None => tracing::warn!("{text}"),
        }
    }

    pub fn is_marked(&self) -> bool {
        self.path.join(layout::VERSION_FILE).is_file()
    }

    pub fn object_path(&self, object: &Object) -> PathBuf {
        self.path.join(object.to_string())
    }

    /// Marks the directory as a store and clears what killed processes left, once in each process.
    pub fn prepare_for_writing(&self) {
        self.prepared.call_once(|| {
            temporary::sweep_where(&self.path.join(TEMPORARIES), |_| true);
            self.mark();
        });
    }

    /// Runs `create` in one of the store's directories, and makes that directory if it is missing.
    pub fn in_directory<T>(
        &self,
        name: &str,
        mut create: impl FnMut(&Path) -> io::Result<T>,
    ) -> Result<T> {
        let directory = self.path.join(name);
        let created = match create(&directory) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.mark();
                fs::create_dir_all(&directory).and_then(|()| create(&directory))
            }
            result => result,
        };
        created.map_err(|cause| self.write_error(cause))
    }

    pub fn write_error(&self, cause: io::Error) -> Error {
        let hint = match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                "free some space, for instance with `larder store gc`, or set LARDER_STORE to another disk"
            }
            _ => "set LARDER_STORE to a directory that you can write to",
        };
        // `tempfile` appends a random file name, which means nothing to the user.
        let cause = cause.to_string();
        let cause = cause.split(" at path ").next().unwrap_or_default();
        let message = format!("cannot write to the store at {}: {cause}", self.path.display());
        Error::new(ErrorKind::Io, message).hint(hint)
    }

    /// Opens an object without checking its digest, and records the use.
    pub fn open_object(&self, object: &Object) -> Result<File> {
        let path = self.object_path(object);
        loop {
            // Opening a named pipe would wait for a writer.
            if path.metadata().is_ok_and(|found| !found.is_file()) {
                return Err(self.note_damage(object, None));
            }
            let file = match File::open(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                    return Err(self.absence(object));
                }
                file => file.at("open", &path)?,
            };
            let damaged_id = self.damaged().get(object).copied().flatten();
            if damaged_id.is_some() && damaged_id == file_id(&file) {
                return Err(self.absence(object));
            }
            // The claim fails if the file has just been collected or replaced. Then try again.
            if temporary::claim(&file) {
                record_use(&path);
                return Ok(file);
            }
        }
    }

    /// Remembers that `object`, as read from `file`, is damaged, and returns the error for that.
    pub fn note_damage(&self, object: &Object, file: Option<&File>) -> Error {
        tracing::info!("the store's {object} is damaged");
        self.damaged().insert(object.clone(), file.and_then(file_id));
        self.absence(object)
    }

    pub fn forget_damage(&self, object: &Object) {
        self.damaged().remove(object);
    }

    /// The error for an object that the store cannot give: it is either damaged or missing.
    pub fn absence(&self, object: &Object) -> Error {
        let path = self.object_path(object);
        if self.damaged().contains_key(object) {
            Error::new(ErrorKind::Damaged, format_args!("{} is damaged", path.display()))
        } else {
            Error::new(ErrorKind::Missing, format_args!("{} is missing", path.display()))
        }
    }

    fn damaged(&self) -> MutexGuard<'_, BTreeMap<Object, Option<u64>>> {
        self.damaged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// If this fails, so does the write that follows, and that one reports the cause.
    fn mark(&self) {
        files::update(&self.path.join(layout::VERSION_FILE), layout::version_text())
            .or_log("mark the store");
    }
}

/// Sets a file's modification time, which `store gc` reads as the time of its last use.
pub(super) fn record_use(path: &Path) {
    // This fails in a store that is read-only or another user's.
    files::set_modified(path, SystemTime::now()).or_log(format_args!("touch {}", path.display()));
}

fn file_id(file: &File) -> Option<u64> {
    file.metadata().ok().map(|metadata| Stat::of(&metadata).file_id)
}
