//! Puts generated and fixed sources together into a project that builds with plain `make`.

use std::collections::{BTreeMap, BTreeSet};

use askama::Template;
use holdfast_model::{ClosedModel, ProcessId};
use sha2::{Digest, Sha256};

use crate::board::Board;
use crate::config::{ConfigFile, check_watchdog, kernel_tick};
use crate::flash::{FlashAlgorithm, Flashing};
use crate::hooks::Header;
use crate::process::ProcessFile;
use crate::sources::{Files, embedded_in, objects_of};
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
}

#[derive(Template)]
#[template(path = "Makefile.j2", escape = "none")]
struct Makefile {
    target: Target,
    defines: Vec<String>,
    boards: Vec<BoardRules>,
}

struct BoardRules {
    name: String,
    cpu_flags: Vec<String>,
    includes: Vec<String>,
    objects: Vec<String>,
    linker_script: String,
    processes: Vec<ProcessRules>,
    flash: Option<FlashAlgorithm>,
}

/// The hooks and functions of one process.
struct ProcessRules {
    name: String,
    /// Within its own folder of objects.
    objects: Vec<String>,
    has_user_c: bool,
    user_stack: usize,
    /// Every folder on the way to a header that the model lists for it.
    includes: BTreeSet<String>,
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
        Makefile { target: recipe.target, defines: model.defines.clone(), boards: Vec::new() };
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
        let (hooks, rules) = hook_sources(model, process, recipe)?;
        let hash =
            with_files(common_hash.clone(), &hooks).chain_update(file.to_string()).finalize();
        project.files.extend(hooks);
        process_rules.push(rules);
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
        });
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

/// The header of `process`, the user's files for it, and in a test build the stand-ins.
fn hook_sources(
    model: &ClosedModel,
    process: ProcessId,
    recipe: &Recipe,
) -> Result<(Files, ProcessRules), GenerateError> {
    let (name, header) = (model[process].name.clone(), Header::new(model, process, recipe.target));
    let mut files = recipe.user_c.copies_for(model, process)?;
    let headers = files.keys().filter(|path| path.ends_with(".h"));
    let folders = headers.flat_map(|path| path.match_indices('/').map(|(end, _)| &path[..end]));
    let includes = folders.map(str::to_owned).collect();
    let (mut objects, has_user_c) = (objects_of(&files), !files.is_empty());
    files.insert(format!("processes/{name}/holdfast.h"), header.to_string());
    if recipe.target != Target::Production {
        files.insert(format!("processes/{name}/stand_ins.c"), header.stand_ins().to_string());
        objects.push("stand_ins.o".to_owned());
    }
    Ok((
        files,
        ProcessRules { name, objects, has_user_c, user_stack: model[process].user_stack, includes },
    ))
}

/// The runtime, supervisor, platform, board and kernel, and the folders that hold their headers.
fn fixed_sources(board: &Board, recipe: &Recipe) -> Result<(Files, Vec<String>), GenerateError> {
    let (platform, supervisor) = (recipe.target.platform(), recipe.target.supervisor());
    let mut includes =
        vec!["runtime".to_owned(), supervisor.to_owned(), format!("platform/{platform}")];
    let mut files: Files = includes.iter().flat_map(|folder| embedded_in(folder)).collect();
    for subfolder in [String::new(), format!("/{platform}"), format!("/{supervisor}")] {
        files.extend(board.files(&subfolder));
    }
    files.extend(recipe.kernel.files(&board.kernel_port)?);

    let port_folder = format!("kernel/portable/{}", board.kernel_port);
    if !files.contains_key(&format!("{port_folder}/port.c")) {
        let (port, board) = (board.kernel_port.clone(), board.name.clone());
        return Err(GenerateError::NoKernelPort { port, board });
    }
    includes.extend([board.folder(), "kernel/include".to_owned(), port_folder]);
    Ok((files, includes))
}
