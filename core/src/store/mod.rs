//! The store: the [layout](crate::layout) in a directory that many processes share.
//!
//! A file appears by one rename and never changes. Nothing is synced; instead every read checks the
//! digest, which also catches what a power cut, a bad disk or an editor did. A tree is one file, so
//! checking it and making a build's copy of it are one sequential pass.
//!
//! Beside the layout's directories are `tmp/`, `locks/`, and `cache/<kind>/` for what can be made
//! again. A file's modification time is when it was last used.

mod claims;
mod inventory;
mod locks;
mod memo;
mod staged;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::SystemTime;

use tempfile::TempDir;

use crate::files::temporary;
use crate::settings::Limits;
use crate::tree::{self, Entry};
use crate::{
    Error, ErrorKind, HashingReader, IoContext, Object, Result, Sha256, TreeDigest, files, layout,
};
use claims::Claims;
pub use inventory::{Holding, HoldingKind};
pub use locks::StoreLock;
pub use staged::Staged;

#[derive(Clone, Debug)]
pub struct Store {
    root: PathBuf,
    limits: Limits,
    claims: Arc<Claims>,
    tidied: Arc<Once>,
    /// What this process removed as damaged, and has not put back.
    discarded: Arc<Mutex<BTreeSet<Object>>>,
}

impl Store {
    /// Writes nothing: the directory is made when something is first put in it.
    pub fn open(root: PathBuf, limits: Limits) -> Result<Self> {
        // A version file that is no number at all is damaged, and the next write replaces it.
        if let Ok(version) = fs::read_to_string(root.join(layout::VERSION_FILE))
            && version.trim().bytes().all(|byte| byte.is_ascii_digit())
            && !version.trim().is_empty()
        {
            layout::check_version_text(format_args!("the store at {}", root.display()), &version)?;
        }
        Ok(Self {
            root,
            limits,
            claims: Arc::default(),
            discarded: Arc::default(),
            tidied: Arc::new(Once::new()),
        })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn path(&self, object: &Object) -> PathBuf {
        self.root.join(object.to_string())
    }

    /// Whether the object is there, sound or not. If so, `store gc` leaves it to this process.
    pub fn contains(&self, object: &Object) -> bool {
        let found = self.open_unverified(object);
        found.map(|file| self.claims.keep_object(self.path(object), file)).is_ok()
    }

    /// Opens an object after checking its digest, where its name gives one.
    pub fn open_verified(&self, object: &Object) -> Result<File> {
        let mut file = self.open_unverified(object)?;
        if object.content_digest().is_some() {
            self.check(object, &file, Sha256::of_reader(&file))?;
            file.rewind().at("read", &self.path(object))?;
        }
        Ok(file)
    }

    /// Calls `visit` for each entry of a tree. The digest is known only at the end, so what `visit`
    /// made of the entries counts only if the result is `Ok`.
    pub fn read_tree(
        &self,
        digest: &TreeDigest,
        visit: impl FnMut(&[u8], Entry<'_>) -> Result<()>,
    ) -> Result<()> {
        self.stream_tree(digest, |stream| tree::read(stream, &self.limits, visit))
    }

    /// Copies a tree into `destination`, an empty directory. After an error it holds leftovers.
    pub fn unpack_tree(&self, digest: &TreeDigest, destination: &Path) -> Result<()> {
        self.stream_tree(digest, |stream| tree::unpack(stream, &self.limits, destination))
    }

    /// Adds a directory as a tree, without `.git` and the names in `skip`.
    pub fn add_directory(&self, directory: &Path, skip: &[&str]) -> Result<TreeDigest> {
        let mut staged = self.stage()?;
        tree::write_within(&self.limits, directory, skip, &mut staged)?;
        let digest = TreeDigest::from(staged.digest());
        staged.publish(&Object::Tree(digest.clone()))?;
        Ok(digest)
    }

    /// Adds a file under its SHA-256.
    pub fn add_file(&self, contents: impl Read) -> Result<Sha256> {
        let mut staged = self.stage()?;
        staged.fill(contents)?;
        let digest = staged.digest();
        staged.publish(&Object::File(digest.clone()))?;
        Ok(digest)
    }

    pub fn stage(&self) -> Result<Staged> {
        self.tidied.call_once(|| {
            temporary::sweep_where(&self.root.join("tmp"), |_| true);
            self.write_version().ok();
        });
        Ok(Staged::new(self.clone(), self.in_directory("tmp", files::temporary_in)?))
    }

    /// A nameless file on the store's disk.
    pub fn scratch_file(&self) -> Result<File> {
        self.in_directory("tmp", |directory| tempfile::tempfile_in(directory))
    }

    /// A directory on the store's disk, removed when dropped.
    pub fn scratch_directory(&self) -> Result<TempDir> {
        let create = |parent: &Path| TempDir::with_prefix_in(files::TEMPORARY_PREFIX, parent);
        loop {
            let directory = self.in_directory("tmp", create)?;
            if self.claims.keep_directory(directory.path()).at("open", directory.path())? {
                return Ok(directory);
            }
        }
    }

    /// The directory for one kind of thing that can be made again. It may not exist yet.
    pub fn cache_directory(&self, kind: &str) -> PathBuf {
        self.root.join("cache").join(kind)
    }

    /// Removes an object that turned out damaged, and describes it.
    pub fn discard(&self, object: &Object) -> Error {
        let error = self.damaged(object);
        fs::remove_file(self.path(object)).ok();
        error
    }

    /// Why an object is not to be had: whoever found it damaged may have been another thread.
    pub fn absence(&self, object: &Object) -> Error {
        let (kind, problem) = match self.discarded().contains(object) {
            true => (ErrorKind::Damaged, "damaged"),
            false => (ErrorKind::Missing, "missing"),
        };
        Error::new(kind, format_args!("{} is {problem}", self.path(object).display()))
    }

    fn damaged(&self, object: &Object) -> Error {
        self.discarded().insert(object.clone());
        Error::new(ErrorKind::Damaged, format_args!("{} is damaged", self.path(object).display()))
    }

    fn discarded(&self) -> MutexGuard<'_, BTreeSet<Object>> {
        self.discarded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open_unverified(&self, object: &Object) -> Result<File> {
        let path = self.path(object);
        loop {
            // Opening a named pipe would wait for a writer.
            if path.metadata().is_ok_and(|found| !found.is_file()) {
                return Err(self.discard(object));
            }
            let file = match File::open(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                    return Err(self.absence(object));
                }
                file => file.at("open", &path)?,
            };
            // Otherwise it has just been collected, or replaced with the same bytes.
            if temporary::claim(&file) {
                file.set_modified(SystemTime::now()).ok();
                return Ok(file);
            }
        }
    }

    fn stream_tree(
        &self,
        digest: &TreeDigest,
        consume: impl FnOnce(&mut dyn Read) -> Result<()>,
    ) -> Result<()> {
        let object = Object::Tree(digest.clone());
        let file = self.open_unverified(&object)?;
        let mut stream = HashingReader::new(&file);
        let consumed = consume(&mut stream);
        // Damage explains any other failure, so it is reported first.
        self.check(&object, &file, stream.finish())?;
        consumed
    }

    fn check(&self, object: &Object, file: &File, found: io::Result<Sha256>) -> Result<()> {
        match found {
            Ok(found) if object.content_digest() == Some(found.as_str()) => Ok(()),
            // Someone else has noticed too, and what has the name now may be sound.
            _ if !temporary::has_name(file) => Err(self.damaged(object)),
            Ok(_) => Err(self.discard(object)),
            Err(cause) => Err(self.discard(object).detail(cause)),
        }
    }

    fn write_version(&self) -> Result<()> {
        files::update(&self.root.join(layout::VERSION_FILE), layout::version_text())
    }

    /// Runs `create` in one of the store's directories, making the store if need be.
    fn in_directory<T>(
        &self,
        name: &str,
        mut create: impl FnMut(&Path) -> io::Result<T>,
    ) -> Result<T> {
        let directory = self.root.join(name);
        let created = match create(&directory) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.write_version().ok();
                fs::create_dir_all(&directory).and_then(|()| create(&directory))
            }
            result => result,
        };
        created.map_err(|cause| self.unwritable(cause))
    }

    pub(crate) fn unwritable(&self, cause: io::Error) -> Error {
        let hint = match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                "free some space, for instance with `larder store gc`, or set LARDER_STORE to another disk"
            }
            _ => "set LARDER_STORE to a directory that you can write to",
        };
        // `tempfile` adds a name that means nothing to the user.
        let cause = cause.to_string();
        let cause = cause.split(" at path ").next().unwrap_or_default();
        Error::new(
            ErrorKind::Io,
            format_args!("cannot write to the store at {}: {cause}", self.root.display()),
        )
        .hint(hint)
    }
}
