//! An output folder, in which holdfast replaces and removes only what it wrote itself.
//!
//! A list in the folder names those files. A *source* is listed with its hash, and becomes the
//! user's own once they edit it. A *product*, such as an image or a report, is always holdfast's.
//!
//! ```text
//! # Files that holdfast wrote here and may replace; format 1
//! 5d41...c592 firmware/Makefile     a source: replaced only while it has this hash
//! - report.json                     a product: always replaced
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Component, Path, PathBuf};

use crate::answer::Failure;
use crate::atomic;
use crate::hash::sha256;
use crate::temporary::{self, Scratch};

const LIST: &str = ".holdfast-files";
const LIST_HEADER: &str = "# Files that holdfast wrote here and may replace; format 1";
const PRODUCT: &str = "-";

/// The folder for what comes of `file`, unless the user names another.
pub(crate) fn default_for(file: &Path) -> PathBuf {
    let name = file.file_stem().filter(|stem| *stem != "." && *stem != "..");
    Path::new("holdfast-out").join(name.unwrap_or("model".as_ref()))
}

/// A folder for results that need not be kept.
pub(crate) fn scratch() -> Result<Scratch, Failure> {
    Scratch::new()
        .map_err(|error| Failure::inconclusive(format!("cannot make a temporary folder: {error}")))
}

/// Refuses, before work that may be long, a folder that could not be written afterwards.
pub(crate) fn check_writable(folder: &Path) -> Result<(), Failure> {
    atomic::check_writable(folder).map_err(|error| Failure::cannot_write(folder, &error))
}

pub(crate) struct OutDir {
    root: PathBuf,
    /// Each path with its hash, or with [`PRODUCT`].
    listed: BTreeSet<(String, String)>,
    _lock: File,
}

impl OutDir {
    /// Creates the folder if need be, and keeps any other holdfast out of it.
    pub(crate) fn open(root: &Path) -> Result<OutDir, Failure> {
        let lock = fs::create_dir_all(root).and_then(|()| File::open(root));
        let lock = lock.map_err(|error| Failure::cannot_write(root, &error))?;
        // A file system that has no locks is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            let root = root.display();
            return Err(Failure::inconclusive(format!(
                "another holdfast is using {root}; wait for it, or choose another --out"
            )));
        }
        let list = fs::read_to_string(root.join(LIST)).unwrap_or_default();
        let stays_inside = |path: &str| {
            !path.is_empty()
                && Path::new(path).components().all(|c| matches!(c, Component::Normal(_)))
        };
        let listed: BTreeSet<(String, String)> =
            (list.strip_prefix(LIST_HEADER).unwrap_or_default().lines())
                .filter_map(|line| line.split_once(' '))
                .filter(|(_, path)| stays_inside(path))
                .map(|(hash, path)| (path.to_owned(), hash.to_owned()))
                .collect();
        // A file is listed before it is written, so a killed holdfast wrote in no other folder.
        let folders = listed.iter().filter_map(|(path, _)| Path::new(path).parent());
        for folder in BTreeSet::from_iter(folders.chain([Path::new("")])) {
            temporary::remove_leftovers(&root.join(folder));
        }
        Ok(OutDir { root: root.to_owned(), listed, _lock: lock })
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    /// Removes those of `products` that an earlier command left.
    pub(crate) fn discard(&self, products: &[&str]) -> Result<(), Failure> {
        let mut listed = products.iter().filter(|name| self.is_listed(name, PRODUCT));
        listed.try_for_each(|name| self.remove(name)).map_err(|mut failure| {
            let root = self.root.display();
            failure.message += &format!("\nthe results in {root} are from an earlier run");
            failure
        })
    }

    /// Makes the folder hold `sources`, and reserves the names of `products`. Whatever else
    /// holdfast left here goes. Nothing is touched if a user's file is in the way.
    pub(crate) fn install(
        &mut self,
        sources: &BTreeMap<String, impl AsRef<[u8]>>,
        products: &[String],
    ) -> Result<(), Failure> {
        let mut wanted = BTreeSet::new();
        let mut to_write = Vec::new();
        for name in products {
            if self.exists(name) && !self.is_listed(name, PRODUCT) {
                return Err(self.in_the_way(name));
            }
            wanted.insert((name.clone(), PRODUCT.to_owned()));
        }
        for (name, content) in sources {
            let hash = sha256(content);
            match self.hash_on_disk(name) {
                // An unchanged file keeps its time, so that `make` has nothing to do.
                Some(found) if found == hash && !self.is_listed(name, &found) => continue,
                Some(found) if found == hash => {}
                Some(found) if self.is_listed(name, &found) => to_write.push((name, content)),
                None if !self.exists(name) => to_write.push((name, content)),
                _ => return Err(self.in_the_way(name)),
            }
            wanted.insert((name.clone(), hash));
        }

        // The list always covers what is on disk, so an interrupted command can be run again.
        self.save_list(self.listed.union(&wanted).cloned().collect())?;
        for (name, hash) in self.listed.difference(&wanted) {
            if hash == PRODUCT || self.hash_on_disk(name).as_ref() == Some(hash) {
                self.remove(name)?;
            }
        }
        for (name, content) in to_write {
            tracing::debug!("writing {}", self.path(name).display());
            atomic::write(&self.path(name), content)?;
        }
        self.save_list(wanted)
    }

    /// Like [`OutDir::install`], for a folder that has no sources.
    pub(crate) fn reserve(&mut self, products: &[&str]) -> Result<(), Failure> {
        let products = Vec::from_iter(products.iter().map(|&name| name.to_owned()));
        self.install(&BTreeMap::<String, String>::new(), &products)
    }

    fn is_listed(&self, name: &str, hash: &str) -> bool {
        self.listed.contains(&(name.to_owned(), hash.to_owned()))
    }

    fn exists(&self, name: &str) -> bool {
        self.path(name).symlink_metadata().is_ok()
    }

    fn hash_on_disk(&self, name: &str) -> Option<String> {
        let path = self.path(name);
        path.is_file().then(|| fs::read(path).ok().map(sha256))?
    }

    fn in_the_way(&self, name: &str) -> Failure {
        let was_ours = self.listed.iter().any(|(listed, _)| listed == name);
        let why =
            if was_ours { "has been edited since holdfast wrote it" } else { "is not holdfast's" };
        Failure::bad_input(format!(
            "{} {why}, so it will not be replaced; move it, or choose another --out",
            self.path(name).display()
        ))
    }

    fn remove(&self, name: &str) -> Result<(), Failure> {
        let path = self.path(name);
        // On a read-only disk even removing what is not there fails.
        let removed = if !self.exists(name) {
            Ok(())
        } else if path.is_dir() {
            fs::remove_dir_all(&path)
        } else {
            fs::remove_file(&path)
        };
        match removed {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(Failure::cannot_write(&path, &error));
            }
            _ => {}
        }
        // Folders go only if that left them empty.
        let folders = path.ancestors().skip(1).take_while(|folder| *folder != self.root);
        for folder in folders {
            if fs::remove_dir(folder).is_err() {
                break;
            }
        }
        Ok(())
    }

    fn save_list(&mut self, entries: BTreeSet<(String, String)>) -> Result<(), Failure> {
        if entries != self.listed {
            let lines: String =
                entries.iter().map(|(name, hash)| format!("{hash} {name}\n")).collect();
            atomic::write(&self.path(LIST), format!("{LIST_HEADER}\n{lines}"))?;
            self.listed = entries;
        }
        Ok(())
    }
}
