//! Packs with their indexes, kept in the store's `cache/git/` so that a copy's `.git` is a file copy.
//!
//! The file is named for what its pack holds: a commit's id for that commit alone, or a history's
//! digest. Version 1 is the pack's size as a big-endian `u64`, after the pack and its index, and
//! then a SHA-256 in hex that covers those bytes, the version and the name:
//!
//! ```text
//! pack index size sha256("1 " name " " sha256(pack index size))
//! ```
//!
//! A file that fails this check counts as absent, and is made again from the tree.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use gix::ObjectId;
use larder_core::{HashingReader, IoContext, LogFailure, Result, Sha256, Staged, Store, files};
use larder_os::files::read_exact_at;

use super::objects::{Objects, PackIndex};

const VERSION: u64 = 1;
const SIZE_BYTES: u64 = 8;
const SEAL_BYTES: u64 = 64;

/// A pack in a temporary file of the store.
pub struct StagedPack {
    staged: Staged,
    index: PackIndex,
}

/// Objects that a remote sent.
pub struct Received {
    pub objects: Objects,
    /// The pack that they came in, if it was just one.
    pub pack: Option<StagedPack>,
}

impl Received {
    pub fn from_pack(store: &Store, mut objects: Objects, stream: &mut dyn Read) -> Result<Self> {
        let mut staged = store.stage()?;
        let index = objects.add_pack(stream, &mut staged)?;
        Ok(Self { objects, pack: Some(StagedPack { staged, index }) })
    }

    /// A pack of exactly these objects. The received pack is reused if it fits, to save compressing.
    pub fn take_pack(&mut self, store: &Store, ids: &HashSet<ObjectId>) -> Result<StagedPack> {
        if let Some(pack) = self.pack.take().filter(|pack| pack.index.holds_exactly(ids)) {
            return Ok(pack);
        }
        let mut staged = store.stage()?;
        let index = self.objects.write_pack(ids, &mut staged)?;
        Ok(StagedPack { staged, index })
    }
}

impl StagedPack {
    pub fn open(&self) -> Result<File> {
        File::open(self.staged.path()).at("open", self.staged.path())
    }

    pub fn keep(self, store: &Store, name: &str) -> Result<()> {
        let size = self.index.size;
        keep(store, name, self.staged, &self.index.encode()?, size)
    }
}

/// The two files of a pack in a repository.
pub struct PackFiles {
    pack: PathBuf,
    index: PathBuf,
}

impl PackFiles {
    pub fn new(git_directory: &Path, name: &str) -> Self {
        let path = |extension| git_directory.join(format!("objects/pack/pack-{name}.{extension}"));
        Self { pack: path("pack"), index: path("idx") }
    }

    /// Copies the pack from the cache. Returns `false` if the cache has no intact one.
    pub fn copy_cached(&self, store: &Store, name: &str) -> Result<bool> {
        let Some(mut cached) = CachedPack::open(store, name) else { return Ok(false) };
        for (path, size) in [(&self.pack, cached.pack_size), (&self.index, cached.index_size)] {
            let mut part = BufReader::with_capacity(1 << 17, (&mut cached.stream).take(size));
            File::create(path)
                .and_then(|mut out| io::copy(&mut part, &mut out))
                .at("write", path)?;
        }
        Ok(cached.verify())
    }

    /// Creates the pack with `write`, and adds it to the cache if the store is writable.
    pub fn create(
        &self,
        store: &Store,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> Result<PackIndex>,
    ) -> Result<()> {
        let index = write(&mut File::create(&self.pack).at("create", &self.pack)?)?;
        let (size, index) = (index.size, index.encode()?);
        fs::write(&self.index, &index).at("write", &self.index)?;
        let cached = store.stage().and_then(|mut staged| {
            staged.fill(File::open(&self.pack).at("open", &self.pack)?)?;
            keep(store, name, staged, &index, size)
        });
        cached.or_log("add a git pack to the cache");
        Ok(())
    }
}

/// The objects of the cached pack for `commit`, if there is an intact one.
pub fn load(store: &Store, commit: ObjectId) -> Option<Objects> {
    let mut cached = CachedPack::open(store, &commit.to_string())?;
    let mut objects = Objects::new(
        commit.kind(),
        store.limits(),
        store.scratch_file().or_log("read a cached git pack")?,
    );
    objects
        .add_pack(&mut (&mut cached.stream).take(cached.pack_size), &mut io::sink())
        .or_log("read a cached git pack")?;
    cached.verify().then_some(objects)
}

/// Whether a file of `cache/git/` passes its check.
pub fn is_sound_pack(path: &Path) -> bool {
    CachedPack::at(path).is_some_and(CachedPack::verify)
}

fn path(store: &Store, name: &str) -> PathBuf {
    store.cache_directory("git").join(name)
}

fn seal(name: &str, contents: &Sha256) -> Sha256 {
    Sha256::of(format!("{VERSION} {name} {contents}"))
}

fn keep(store: &Store, name: &str, mut pack: Staged, index: &[u8], size: u64) -> Result<()> {
    let path = path(store, name);
    let mut finish = || {
        pack.write_all(index)?;
        pack.write_all(&size.to_be_bytes())?;
        pack.write_all(seal(name, &pack.digest()).as_str().as_bytes())?;
        fs::create_dir_all(store.cache_directory("git"))?;
        files::rename(pack.path(), &path)
    };
    finish().at("write", &path)
}

/// A file of the cache, open for reading. Its seal is checked after its bytes have been read.
struct CachedPack {
    name: String,
    stream: HashingReader<io::Take<File>>,
    pack_size: u64,
    index_size: u64,
    seal: [u8; SEAL_BYTES as usize],
}

impl CachedPack {
    fn open(store: &Store, name: &str) -> Option<Self> {
        let path = path(store, name);
        let pack = Self::at(&path)?;
        // Its time tells `larder gc` that it is in use.
        files::set_modified(&path, SystemTime::now()).or_log("mark a cached git pack as used");
        Some(pack)
    }

    /// `None` if the file is missing, unreadable or too short, which all count as absent.
    fn at(path: &Path) -> Option<Self> {
        let mut file = File::open(path).ok()?;
        let sealed = file.metadata().ok()?.len().checked_sub(SEAL_BYTES)?;
        let both = sealed.checked_sub(SIZE_BYTES)?;
        let (mut size, mut seal) = ([0; SIZE_BYTES as usize], [0; SEAL_BYTES as usize]);
        read_exact_at(&file, &mut size, both).ok()?;
        read_exact_at(&file, &mut seal, sealed).ok()?;
        file.rewind().ok()?;
        let pack_size = u64::from_be_bytes(size);
        Some(Self {
            name: path.file_name()?.to_str()?.to_owned(),
            stream: HashingReader::new(file.take(sealed)),
            pack_size,
            index_size: both.checked_sub(pack_size)?,
            seal,
        })
    }

    /// Reads the rest of the file, and says whether the seal matches.
    fn verify(self) -> bool {
        let digest = self.stream.finish();
        digest.is_ok_and(|digest| seal(&self.name, &digest).as_str().as_bytes() == self.seal)
    }
}
