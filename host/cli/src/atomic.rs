//! Files appear whole or not at all.

use std::fs::{self, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::answer::Failure;

pub(crate) fn write(path: &Path, text: &str) -> Result<(), Failure> {
    write_with(path, |file| file.write_all(text.as_bytes()))
}

/// Lets `fill` write a temporary file beside `path`, and renames it only if all went well.
pub(crate) fn write_with<T>(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> Result<T, Failure> {
    replace(path, fill).map_err(|error| Failure::cannot_write(path, &error))
}

pub(crate) fn replace<T>(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> io::Result<T> {
    let folder = path.parent().filter(|folder| *folder != "").unwrap_or(".".as_ref());
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(".holdfast-").permissions(Permissions::from_mode(0o666));
    let (file, temporary) = builder.tempfile_in(folder)?.into_parts();
    let mut writer = BufWriter::new(file);
    let filled = fill(&mut writer)?;
    writer.flush()?;
    // A network disk may say only now that it is full, and the old file must still be there then.
    if path.exists() {
        writer.get_ref().sync_data()?;
    }
    temporary.persist(path)?;
    Ok(filled)
}
