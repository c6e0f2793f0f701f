//! Temporary files and folders, and the removal of those that a killed holdfast left.
//!
//! The maker of each holds a lock on it. Linux ends the lock with the process, however that ends,
//! so one that has no lock is left over. Two machines that share a folder may not see each other's
//! locks. A name therefore has the kernel's boot id in it, as in `.holdfast-3f2a91c0-x7Rq02.tmp`,
//! and each kernel removes only its own.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use rustix::fs::{Mode, OFlags};
use tempfile::{Builder, NamedTempFile, TempDir};

const RANDOM_CHARACTERS: usize = 6;
const SUFFIX: &str = ".tmp";

/// `None` if the kernel does not tell its boot id. Then nothing is ever removed.
static PREFIX: LazyLock<Option<String>> = LazyLock::new(|| {
    let boot_id = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!(".holdfast-{}-", boot_id.get(..8)?))
});

/// A folder that is removed when this is dropped. It is private, because whoever can reach a
/// debugger's socket in it can run code in the emulator.
pub(crate) struct Scratch {
    /// One level down, so that its user can take a lock of their own on it.
    path: PathBuf,
    _folder: TempDir,
    _lock: File,
}

impl Scratch {
    pub(crate) fn new() -> io::Result<Scratch> {
        let parent = std::env::temp_dir();
        remove_leftovers(&parent);
        loop {
            let folder = builder(0o700).tempdir_in(&parent)?;
            match File::open(&folder) {
                Ok(lock) if claim(&lock) => {
                    let path = folder.path().join("out");
                    fs::create_dir(&path)?;
                    return Ok(Scratch { path, _folder: folder, _lock: lock });
                }
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => continue,
            }
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }
}

/// A new file in `folder`. It is removed when it is dropped, unless it has been renamed.
pub(crate) fn file_in(folder: &Path) -> io::Result<NamedTempFile> {
    remove_leftovers(folder);
    loop {
        let file = builder(0o666).tempfile_in(folder)?;
        if claim(file.as_file()) {
            return Ok(file);
        }
    }
}

/// Whatever cannot be removed stays, since it is in nobody's way.
pub(crate) fn remove_leftovers(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(is_temporary_name) {
            let path = entry.path();
            if let Err(error) = remove_if_left_over(&path) {
                tracing::debug!("leaving {}: {error}", path.display());
            }
        }
    }
}

fn builder(mode: u32) -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(PREFIX.as_deref().unwrap_or(".holdfast-"));
    builder.rand_bytes(RANDOM_CHARACTERS).suffix(SUFFIX);
    builder.permissions(Permissions::from_mode(mode));
    builder
}

/// Locks what has just been made. False if another holdfast came first, and removed it.
fn claim(file: &File) -> bool {
    // Where there are no locks, nothing is removed either.
    file.lock().is_err() || !file.metadata().is_ok_and(|metadata| metadata.nlink() == 0)
}

fn is_temporary_name(name: &str) -> bool {
    let random =
        PREFIX.as_deref().and_then(|prefix| name.strip_prefix(prefix)?.strip_suffix(SUFFIX));
    random.is_some_and(|random| random.len() == RANDOM_CHARACTERS)
}

fn remove_if_left_over(path: &Path) -> io::Result<()> {
    let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
    file.try_lock_shared()?;
    let metadata = file.metadata()?;
    if metadata.is_file() {
        fs::remove_file(path)
    } else if metadata.is_dir() && metadata.uid() == rustix::process::geteuid().as_raw() {
        fs::remove_dir_all(path)
    } else {
        Err(io::Error::other("it is not this user's temporary file or folder"))
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn only_what_this_kernel_made_and_no_longer_locks_is_removed() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        let live = file_in(folder.path()).unwrap();
        let (closed, left_over) = file_in(folder.path()).unwrap().keep().unwrap();
        drop(closed);
        let of_another_machine = ".holdfast-00000000-x7Rq02.tmp";
        let others = [".holdfast-files", ".holdfast-backup", of_another_machine, "notes.tmp"];
        others.iter().for_each(|name| fs::write(path(name), "mine").unwrap());
        symlink("notes.tmp", path(&format!("{}linked.tmp", PREFIX.as_deref().unwrap()))).unwrap();

        remove_leftovers(folder.path());
        assert!(live.path().exists() && !left_over.exists());
        assert_eq!(fs::read_dir(&folder).unwrap().count(), others.len() + 2);
    }
}
