//! The C that does not depend on the model: the runtime, the board and the kernel.

use crate::board::Board;
use crate::borrowed::borrowed_files;
use crate::files::{Files, embedded_in};
use crate::{GenerateError, Recipe, Target, paths};

/// The runtime, supervisor, platform, board and kernel, and the folders that hold their headers.
pub(crate) fn fixed_sources(
    board: &Board,
    recipe: &Recipe,
) -> Result<(Files, Vec<String>), GenerateError> {
    let (platform, supervisor) = (recipe.target.platform(), recipe.target.supervisor());
    let mut includes =
        vec!["runtime".to_owned(), supervisor.to_owned(), format!("platform/{platform}")];
    let mut files: Files = includes.iter().flat_map(|folder| embedded_in(folder)).collect();
    let subfolders = [String::new(), format!("/{platform}"), format!("/{supervisor}")];
    let own: Files = subfolders.iter().flat_map(|subfolder| board.files(subfolder)).collect();
    if recipe.target == Target::Qemu {
        files.extend(borrowed_files(board, &own));
    }
    files.extend(own);
    files.extend(recipe.kernel.files(&board.kernel_port)?);

    let port_folder = format!("{}/portable/{}", paths::KERNEL, board.kernel_port);
    if !files.contains_key(&format!("{port_folder}/port.c")) {
        let (port, board) = (board.kernel_port.clone(), board.name.clone());
        return Err(GenerateError::NoKernelPort { port, board });
    }
    includes.extend([board.folder(), format!("{}/include", paths::KERNEL), port_folder]);
    Ok((files, includes))
}
