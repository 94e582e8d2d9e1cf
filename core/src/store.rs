//! The store: the [layout](crate::layout) in a directory that many processes share.
//!
//! A file appears by one rename and never changes. Nothing is synced; instead every read checks the
//! digest, which also catches what a power cut, a bad disk or an editor did. A tree is one file, so
//! checking it and making a build's copy of it are one sequential pass.
//!
//! Beside the layout's directories are `tmp/`, `locks/`, and `cache/<kind>/` for what can be made
//! again. A file's modification time is when it was last used.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::Digest;
use tempfile::{NamedTempFile, TempDir};

use crate::settings::Limits;
use crate::tree::{self, Entry};
use crate::{
    Error, ErrorKind, HashingReader, IoContext, Level, Object, Reporter, Result, Sha256,
    TreeDigest, files, layout,
};

#[derive(Clone, Debug)]
pub struct Store {
    root: PathBuf,
    limits: Limits,
}

/// Held while one process works on something that others would only repeat.
pub struct StoreLock {
    _file: Option<File>,
    /// Whether another holder came first, and may have done the work.
    pub waited: bool,
}

/// A file on its way into the store, removed unless it is published.
pub struct Staged {
    store: Store,
    file: NamedTempFile,
    hasher: sha2::Sha256,
}

impl Store {
    /// Writes nothing: the directory is made when something is first put in it.
    pub fn open(root: PathBuf, limits: Limits) -> Result<Self> {
        if let Ok(version) = fs::read_to_string(root.join(layout::VERSION_FILE))
            && !version.is_empty()
        {
            layout::check_version_text(format_args!("the store at {}", root.display()), &version)?;
        }
        Ok(Self { root, limits })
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

    /// Whether the object is there, sound or not.
    pub fn contains(&self, object: &Object) -> bool {
        self.path(object).is_file()
    }

    /// Opens an object after checking its digest, where its name gives one.
    pub fn open_verified(&self, object: &Object) -> Result<File> {
        let mut file = self.open_unverified(object)?;
        if object.content_digest().is_some() {
            self.check(object, Sha256::of_reader(&file))?;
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
        tree::write_directory(directory, skip, &mut staged)?;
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
        let file = self.in_directory("tmp", files::temporary_in)?;
        Ok(Staged { store: self.clone(), file, hasher: sha2::Sha256::new() })
    }

    /// A nameless file on the store's disk.
    pub fn scratch_file(&self) -> Result<File> {
        self.in_directory("tmp", |directory| tempfile::tempfile_in(directory))
    }

    /// A directory on the store's disk, removed when dropped.
    pub fn scratch_directory(&self) -> Result<TempDir> {
        self.in_directory("tmp", |directory| {
            TempDir::with_prefix_in(files::TEMPORARY_PREFIX, directory)
        })
    }

    /// The directory for one kind of thing that can be made again. It may not exist yet.
    pub fn cache_directory(&self, kind: &str) -> PathBuf {
        self.root.join("cache").join(kind)
    }

    /// What [`Store::remember`] was last told about `key`.
    pub fn recall<T: DeserializeOwned>(&self, key: &impl Serialize) -> Option<T> {
        let text = fs::read_to_string(self.memo_path(key)?).ok()?;
        let (digest, json) = text.split_once('\n')?;
        (Sha256::of(json).as_str() == digest).then(|| serde_json::from_str(json).ok())?
    }

    /// Notes a result to save work later. A note that cannot be written costs only that work.
    pub fn remember(&self, key: &impl Serialize, value: &impl Serialize) {
        if let (Some(path), Ok(json)) = (self.memo_path(key), serde_json::to_string(value)) {
            files::update(&path, format!("{}\n{json}", Sha256::of(&json))).ok();
        }
    }

    /// Takes the lock named `key`, saying that it waits for `what` if someone else has it. A store
    /// that cannot be written needs no lock.
    pub fn lock(&self, key: &str, what: &str, reporter: &dyn Reporter) -> Result<StoreLock> {
        let name = Sha256::of(key);
        let Ok(file) =
            self.in_directory("locks", |directory| File::create(directory.join(name.as_str())))
        else {
            return Ok(StoreLock { _file: None, waited: false });
        };
        let waited = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        if waited {
            reporter
                .say(Level::Status, &format!("Waiting for another larder to finish with {what}"));
            file.lock().at("lock", &self.root)?;
        }
        Ok(StoreLock { _file: Some(file), waited })
    }

    /// Removes an object that turned out damaged, and describes it.
    pub fn discard(&self, object: &Object) -> Error {
        let path = self.path(object);
        fs::remove_file(&path).ok();
        Error::new(ErrorKind::Damaged, format_args!("{} is damaged", path.display()))
    }

    fn memo_path(&self, key: &impl Serialize) -> Option<PathBuf> {
        Some(self.cache_directory("memo").join(Sha256::of(serde_json::to_vec(key).ok()?).as_str()))
    }

    fn open_unverified(&self, object: &Object) -> Result<File> {
        let path = self.path(object);
        let file = File::open(&path).at("open", &path)?;
        file.set_modified(SystemTime::now()).ok();
        Ok(file)
    }

    fn stream_tree(
        &self,
        digest: &TreeDigest,
        consume: impl FnOnce(&mut dyn Read) -> Result<()>,
    ) -> Result<()> {
        let object = Object::Tree(digest.clone());
        let mut stream = HashingReader::new(self.open_unverified(&object)?);
        let consumed = consume(&mut stream);
        // Damage explains any other failure, so it is reported first.
        self.check(&object, stream.finish())?;
        consumed
    }

    fn check(&self, object: &Object, found: io::Result<Sha256>) -> Result<()> {
        let found = found.at("read", &self.path(object))?;
        if object.content_digest() == Some(found.as_str()) {
            Ok(())
        } else {
            Err(self.discard(object))
        }
    }

    /// Runs `create` in one of the store's directories, making the store if need be.
    fn in_directory<T>(
        &self,
        name: &str,
        mut create: impl FnMut(&Path) -> io::Result<T>,
    ) -> Result<T> {
        let directory = self.root.join(name);
        let created = match create(&directory) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => fs::create_dir_all(&directory)
                .and_then(|()| {
                    files::update(&self.root.join(layout::VERSION_FILE), layout::version_text())?;
                    create(&directory)
                }),
            result => result,
        };
        created.map_err(|cause| self.unwritable(cause))
    }

    fn unwritable(&self, cause: io::Error) -> Error {
        let hint = match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                "free some space, for instance with `larder store gc`, or set LARDER_STORE to another disk"
            }
            _ => "set LARDER_STORE to a directory that you can write to",
        };
        Error::new(
            ErrorKind::Io,
            format_args!("cannot write to the store at {}: {cause}", self.root.display()),
        )
        .hint(hint)
    }
}

impl Staged {
    /// Appends all of `contents`, up to the limit on a source's size.
    pub fn fill(&mut self, contents: impl Read) -> Result<()> {
        let mut budget = self.store.limits.budget();
        let contents = contents.take(budget.bytes_left().saturating_add(1));
        let size = io::copy(&mut io::BufReader::with_capacity(1 << 17, contents), self)
            .doing("receive a file")?;
        budget.spend_bytes(size)
    }

    /// The SHA-256 of what has been written.
    pub fn digest(&self) -> Sha256 {
        Sha256::finish(self.hasher.clone())
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Makes the file visible as `object`, if it has that object's digest. The caller must have
    /// checked an object whose name gives none.
    pub fn publish(self, object: &Object) -> Result<()> {
        let received = self.digest();
        if let Some(expected) =
            object.content_digest().filter(|&expected| expected != received.as_str())
        {
            return Err(Error::new(ErrorKind::Mismatch, "the content has the wrong digest")
                .field("expected", format_args!("sha256 {expected}"))
                .field("received", format_args!("sha256 {received}")));
        }
        let name = object.to_string();
        let (directory, _) = name.split_once('/').unwrap_or_default();
        self.store
            .in_directory(directory, |_| fs::rename(self.file.path(), self.store.path(object)))
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length =
            self.file.as_file_mut().write(bytes).map_err(|cause| self.store.unwritable(cause))?;
        self.hasher.update(&bytes[..length]);
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
