//! Files appear whole or not at all.

use std::fs::{self};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use rustix::fs::Access;
use tempfile::NamedTempFile;

use crate::answer::Failure;
use crate::temporary;

pub(crate) fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Failure> {
    write_with(path, |file| file.write_all(content.as_ref()))
}

/// Lets `fill` write a temporary file beside `path`, and renames it only if all went well.
pub(crate) fn write_with<T>(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> Result<T, Failure> {
    replace(path, fill).map_err(|error| Failure::cannot_write(path, &error))
}

/// For files that must agree: none appears until there has been room for all.
pub(crate) fn write_together(files: &[(PathBuf, String)]) -> Result<(), Failure> {
    let mut staged = Vec::new();
    for (path, text) in files {
        let temporary = stage(path, |file| file.write_all(text.as_bytes()));
        staged.push((path, temporary.map_err(|error| Failure::cannot_write(path, &error))?.0));
    }
    staged.into_iter().try_for_each(|(path, temporary)| {
        temporary.persist(path).map(drop).map_err(|error| Failure::cannot_write(path, &error.error))
    })
}

pub(crate) fn replace<T>(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> io::Result<T> {
    let (temporary, filled) = stage(path, fill)?;
    temporary.persist(path)?;
    Ok(filled)
}

/// Whether a file could be made in `folder`, or the folder itself if it is not there yet.
pub(crate) fn check_writable(folder: &Path) -> io::Result<()> {
    let nearest = folder.ancestors().find(|folder| folder.exists()).unwrap_or(".".as_ref());
    Ok(rustix::fs::access(nearest, Access::WRITE_OK)?)
}

/// The folder that holds `file`.
pub(crate) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| *folder != "").unwrap_or(".".as_ref())
}

fn stage<T>(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> io::Result<(NamedTempFile, T)> {
    let folder = folder_of(path);
    fs::create_dir_all(folder)?;
    let file = temporary::file_in(folder)?;
    let mut writer = BufWriter::new(file.as_file());
    let filled = fill(&mut writer)?;
    writer.flush()?;
    drop(writer);
    // A network disk may say only now that it is full, and the old file must still be there then.
    if path.exists() {
        file.as_file().sync_data()?;
    }
    Ok((file, filled))
}
