//! Puts generated and fixed sources together into a project that builds with plain `make`.

use std::collections::BTreeMap;

use holdfast_model::{ClosedModel, ProcessId};
use sha2::{Digest, Sha256};

use crate::board::Board;
use crate::config::{ConfigFile, check_watchdog, kernel_tick};
use crate::flash::{FlashAlgorithm, Flashing};
use crate::hooks::{Function, hook_files};
use crate::makefile::{BoardRules, Makefile, ProcessRules};
use crate::process::ProcessFile;
use crate::sources::{Files, fixed_sources, objects_of};
use crate::{GenerateError, Recipe, Target, UserC};

/// The sources of every process's firmware.
#[derive(Clone, Debug, Default)]
pub struct Project {
    /// The text of each file, by its path within the project.
    pub files: BTreeMap<String, String>,
    /// What `make` will build, in the order of the model's processes.
    pub images: Vec<Image>,
    pub warnings: Vec<String>,
    /// Copies of these are among the files.
    pub user_c: UserC,
}

impl Project {
    /// The folder in which `make` keeps its intermediate files.
    pub const OBJECT_FOLDER: &str = "obj";
}

#[derive(Clone, Debug)]
pub struct Image {
    pub process: ProcessId,
    /// The ELF file's path within the project.
    pub file: String,
    pub board: String,
    /// A hash of the image's sources, which it announces when it boots.
    pub build_id: u64,
    /// Of its serial port.
    pub baud: u32,
    pub qemu_machine: String,
    /// Present if the target is a real board, and the board can be flashed.
    pub flashing: Option<Flashing>,
    /// The object files of the user's C, by their paths within the project.
    pub(crate) user_objects: Vec<String>,
    /// The user's functions that it calls, by their names in C.
    pub(crate) functions: Vec<String>,
}

/// The same sources always give the same bytes.
pub fn generate(model: &ClosedModel, recipe: &Recipe) -> Result<Project, GenerateError> {
    let mut by_board: BTreeMap<&str, Vec<ProcessId>> = BTreeMap::new();
    for process in model.process_ids() {
        by_board.entry(&model[process].board).or_default().push(process);
    }
    let mut project = Project { user_c: recipe.user_c.clone(), ..Project::default() };
    project.files.extend(recipe.user_c.copies());
    let mut makefile =
        Makefile { target: recipe.target, defines: &model.defines, boards: Vec::new() };
    for processes in by_board.values() {
        let board = Board::of(&model[processes[0]], recipe.boards.as_deref())?;
        if board.emulation_only && recipe.target != Target::Qemu {
            return Err(GenerateError::EmulationOnly { board: board.name });
        }
        if recipe.target == Target::Production {
            check_watchdog(model, &board)?;
        }
        makefile.boards.push(add_board(&mut project, model, board, processes, recipe)?);
    }
    project.images.sort_by_key(|image| image.process);
    project.files.insert("Makefile".to_owned(), makefile.to_string());
    Ok(project)
}

/// Adds the sources of `processes`, which all run on one kind of board.
fn add_board(
    project: &mut Project,
    model: &ClosedModel,
    board: Board,
    processes: &[ProcessId],
    recipe: &Recipe,
) -> Result<BoardRules, GenerateError> {
    let tick = kernel_tick(model.tick, &board)?;
    let mut process_files = (processes.iter())
        .map(|&process| ProcessFile::new(model, process, &board, tick))
        .collect::<Result<Vec<_>, _>>()?;

    let config_folder = format!("config/{}", board.name);
    let config = ConfigFile::new(model, &board, recipe.target, tick, &process_files);
    let (mut common, mut includes) = fixed_sources(&board, recipe)?;
    common.insert(format!("{config_folder}/config.h"), config.to_string());
    includes.insert(0, config_folder);
    project.warnings.extend(config.serial_warning);

    let flash = FlashAlgorithm::add(&mut project.files, &board, recipe.target);

    // Any of the user's files can include any other, so every id covers them all.
    let user_hash = with_files(Sha256::new(), &recipe.user_c.copies().collect());
    let common_hash = with_files(user_hash.chain_update(model.defines.join(" ")), &common);
    let mut process_rules = Vec::new();
    for (&process, file) in processes.iter().zip(&mut process_files) {
        let mut hooks = recipe.user_c.copies_for(model, process)?;
        let rules = ProcessRules::new(&model[process], &hooks);
        let own_folder =
            format!("{}/{}/processes/{}", Project::OBJECT_FOLDER, board.name, file.name);
        hooks.extend(hook_files(model, process, recipe.target));
        let hash =
            with_files(common_hash.clone(), &hooks).chain_update(file.to_string()).finalize();
        project.files.extend(hooks);
        file.build_id = hash[..8].iter().fold(0, |id, &byte| id << 8 | u64::from(byte));
        project.files.insert(format!("processes/{}.c", file.name), file.to_string());
        project.images.push(Image {
            process,
            file: format!("{}.elf", file.name),
            board: board.name.clone(),
            build_id: file.build_id,
            baud: config.baud,
            qemu_machine: board.qemu.machine.clone(),
            flashing: flash.as_ref().map(|flash| flash.paths.clone()),
            user_objects: rules.user_objects.iter().map(|o| format!("{own_folder}/{o}")).collect(),
            functions: file.functions.iter().map(Function::symbol).collect(),
        });
        process_rules.push(rules);
    }

    let objects = objects_of(&common);
    project.files.extend(common);
    Ok(BoardRules {
        linker_script: format!("{}/{}", board.folder(), board.linker_script),
        name: board.name,
        cpu_flags: board.cpu_flags,
        includes,
        objects,
        processes: process_rules,
        flash,
    })
}

fn with_files(hash: Sha256, files: &Files) -> Sha256 {
    files.iter().fold(hash, |hash, (path, text)| hash.chain_update(format!("{path}\0{text}\0")))
}
