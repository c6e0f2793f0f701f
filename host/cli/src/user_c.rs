//! The files that a model lists: reading them, and keeping the list true where the model goes.

use std::path::{Path, PathBuf};

use holdfast_firmware::{UserC, UserFile};
use holdfast_model::{Diagnostic, listed_sources, move_sources};

use crate::answer::Failure;
use crate::source::Source;

/// `model` is the path of `source`.
pub(crate) fn read(source: &Source, model: &Path) -> Result<UserC, Failure> {
    let read_one = |(listed, span): (String, _)| {
        let path = model.with_file_name(&listed);
        UserFile::read(listed, path.clone()).map_err(|why| {
            let cause = format!("cannot read {}: {why}", path.display());
            let help = "a source is named by its path from the model's folder";
            source.error_at(&Diagnostic::new(span, cause).with_help(help))
        })
    };
    let files = listed_sources(&source.text).into_iter().map(read_one);
    UserC::new(files.collect::<Result<_, Failure>>()?).map_err(Failure::bad_input)
}

/// The text of a model, listing the copies of its files that are in `folder`.
pub(crate) fn listing_copies(text: &str, user_c: &UserC, folder: &str) -> String {
    move_sources(text, |listed| format!("{folder}{}", user_c.name_of(listed).unwrap_or(listed)))
}

/// The text of the model at `from`, listing the same files once it has been saved at `to`.
pub(crate) fn listing_from(text: &str, from: &Path, to: &Path) -> String {
    let Some(way_back) = real_folder(to).zip(real_folder(from)).map(|(to, from)| way(&to, &from))
    else {
        return text.to_owned();
    };
    move_sources(text, |listed| way_back.join(listed).to_string_lossy().into_owned())
}

/// With links followed, as `..` follows them. The folder need not exist yet.
fn real_folder(file: &Path) -> Option<PathBuf> {
    let file = std::path::absolute(file).ok()?;
    let folder = file.parent()?;
    folder.ancestors().find_map(|existing| {
        Some(existing.canonicalize().ok()?.join(folder.strip_prefix(existing).ok()?))
    })
}

fn way(from: &Path, to: &Path) -> PathBuf {
    let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
    from.iter().skip(shared).map(|_| "..".as_ref()).chain(to.iter().skip(shared)).collect()
}
