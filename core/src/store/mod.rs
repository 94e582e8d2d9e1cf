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
mod staged;

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};
use std::time::SystemTime;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::TempDir;

use crate::settings::Limits;
use crate::tree::{self, Entry};
use crate::{
    Error, ErrorKind, HashingReader, IoContext, Level, Object, Reporter, Result, Sha256,
    TreeDigest, files, layout,
};
use claims::Claims;
pub use claims::StoreLock;
pub use inventory::{Holding, HoldingKind};
pub use staged::Staged;

#[derive(Clone, Debug)]
pub struct Store {
    root: PathBuf,
    limits: Limits,
    claims: Arc<Claims>,
    swept: Arc<Once>,
}

impl Store {
    /// Writes nothing: the directory is made when something is first put in it.
    pub fn open(root: PathBuf, limits: Limits) -> Result<Self> {
        if let Ok(version) = fs::read_to_string(root.join(layout::VERSION_FILE))
            && !version.is_empty()
        {
            layout::check_version_text(format_args!("the store at {}", root.display()), &version)?;
        }
        Ok(Self { root, limits, claims: Arc::default(), swept: Arc::new(Once::new()) })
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
        let path = self.path(object);
        let found = path.is_file().then(|| self.open_unverified(object).ok()).flatten();
        found.map(|file| self.claims.keep_object(path, file)).is_some()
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
        self.swept.call_once(|| self.sweep());
        loop {
            let file = self.in_directory("tmp", files::temporary_in)?;
            if claims::claim(file.as_file()) {
                return Ok(Staged::new(self.clone(), file));
            }
        }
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

    /// What [`Store::remember`] was last told about `key`.
    pub fn recall<T: DeserializeOwned>(&self, key: &impl Serialize) -> Option<T> {
        let file = File::open(self.memo_path(key)?).ok()?;
        file.set_modified(SystemTime::now()).ok();
        let text = io::read_to_string(file).ok()?;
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
        let announce = || {
            let message = format!("Waiting for another larder to finish with {what}");
            reporter.say(Level::Status, &message);
        };
        Ok(self.take_lock(key, Some(&announce))?.unwrap_or(StoreLock { held: None, waited: false }))
    }

    /// Removes an object that turned out damaged, and describes it.
    pub fn discard(&self, object: &Object) -> Error {
        let path = self.path(object);
        fs::remove_file(&path).ok();
        Error::new(ErrorKind::Damaged, format_args!("{} is damaged", path.display()))
    }

    /// Waits for the lock only if there is a way to announce that.
    fn take_lock(&self, key: &str, announce: Option<&dyn Fn()>) -> Result<Option<StoreLock>> {
        let path = self.root.join("locks").join(Sha256::of(key).as_str());
        let mut waited = false;
        loop {
            let Ok(file) = self.in_directory("locks", |_| File::create(&path)) else {
                return Ok(Some(StoreLock { held: None, waited }));
            };
            if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                let Some(announce) = announce else { return Ok(None) };
                if !std::mem::replace(&mut waited, true) {
                    announce();
                }
                file.lock().at("lock", &path)?;
            }
            if claims::has_name(&file) {
                return Ok(Some(StoreLock { held: Some((path, file)), waited }));
            }
        }
    }

    fn memo_path(&self, key: &impl Serialize) -> Option<PathBuf> {
        Some(self.cache_directory("memo").join(Sha256::of(serde_json::to_vec(key).ok()?).as_str()))
    }

    fn open_unverified(&self, object: &Object) -> Result<File> {
        let path = self.path(object);
        let file = File::open(&path).at("open", &path)?;
        if !claims::claim(&file) {
            return Err(io::Error::from(io::ErrorKind::NotFound)).at("open", &path);
        }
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

    pub(crate) fn unwritable(&self, cause: io::Error) -> Error {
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
