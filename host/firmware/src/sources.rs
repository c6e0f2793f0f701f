//! The C that does not depend on the model: the runtime, the board and the kernel.

use crate::board::Board;
use crate::files::{Files, embedded_in};
use crate::{GenerateError, Recipe, paths};

/// The runtime, supervisor, platform, board and kernel, and the folders that hold their headers.
pub(crate) fn fixed_sources(
    board: &Board,
    recipe: &Recipe,
) -> Result<(Files, Vec<String>), GenerateError> {
    let (platform, supervisor) = (recipe.target.platform(), recipe.target.supervisor());
    let mut includes =
        vec!["runtime".to_owned(), supervisor.to_owned(), format!("platform/{platform}")];
    let mut files: Files = includes.iter().flat_map(|folder| embedded_in(folder)).collect();
    for subfolder in [String::new(), format!("/{platform}"), format!("/{supervisor}")] {
        files.extend(board.files(&subfolder));
    }
    files.extend(recipe.kernel.files(&board.kernel_port)?);

    let port_folder = format!("{}/portable/{}", paths::KERNEL, board.kernel_port);
    if !files.contains_key(&format!("{port_folder}/port.c")) {
        let (port, board) = (board.kernel_port.clone(), board.name.clone());
        return Err(GenerateError::NoKernelPort { port, board });
    }
    includes.extend([board.folder(), format!("{}/include", paths::KERNEL), port_folder]);
    Ok((files, includes))
}
