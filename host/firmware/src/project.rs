//! Puts generated and fixed sources together into a project that builds with plain `make`.
//!
//! A [`Project`] stands alone: it holds a copy of all that is compiled, and names no path outside
//! itself. For a model with the processes A and B, where A lists `law.c`:
//!
//! ```text
//! Makefile                          builds A.elf and B.elf
//! processes/A.c, processes/B.c      variables, actions and tables
//! processes/A/holdfast.h, ...       what the user's C must define
//! config/ek-lm3s8962/config.h       the tick and the buffer sizes
//! user/law.c                        a copy
//! runtime/, boards/, kernel/, ...   the same for every model
//! ```

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::PathBuf;

use holdfast_model::{ClosedModel, ProcessId};
use sha2::{Digest, Sha256};

use crate::board::Board;
use crate::config::{ConfigFile, check_watchdog, kernel_tick};
use crate::files::objects_of;
use crate::flash::{FlashAlgorithm, Flashing};
use crate::hooks::{Function, hook_files};
use crate::makefile::{BoardRules, Makefile, ProcessRules, user_c_tools};
use crate::process::ProcessFile;
use crate::sources::fixed_sources;
use crate::{GenerateError, Kernel, Recipe, Target, UserC, paths};

/// The sources of every process's firmware.
#[derive(Clone, Debug, Default)]
pub struct Project {
    /// The text of each file, by its path within the project. A user's file that is not text is
    /// only in [`Project::contents`].
    pub files: BTreeMap<String, String>,
    /// What `make` will build, in the order of the model's processes.
    pub images: Vec<Image>,
    pub warnings: Vec<String>,
    /// Copies of these are among the files.
    pub user_c: UserC,
    /// The kernel and the boards, where the user gave their own.
    pub(crate) own_folders: Vec<OwnFolder>,
}

/// A folder of the project that is a copy of one of the user's.
#[derive(Clone, Debug)]
pub(crate) struct OwnFolder {
    /// "kernel" or "board".
    pub what: &'static str,
    pub copy: String,
    pub original: PathBuf,
}

impl Project {
    /// The folder in which `make` keeps its intermediate files.
    pub const OBJECT_FOLDER: &str = paths::OBJECTS;

    /// The bytes of every file, by its path within the project.
    pub fn contents(&self) -> BTreeMap<String, &[u8]> {
        let texts = self.files.iter().map(|(path, text)| (path.clone(), text.as_bytes()));
        self.user_c.copies().chain(texts).collect()
    }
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
    /// The exact emulator's name for its chip, if its board gives one.
    pub exact_chip: Option<String>,
    /// Present if the target is a real board, and the board can be flashed.
    pub flashing: Option<Flashing>,
    /// The object files of the user's C, by their paths within the project.
    pub(crate) user_objects: Vec<String>,
    /// The path of its `holdfast.h` within the project.
    pub(crate) header: String,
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
    let as_text = |(path, bytes)| Some((path, str::from_utf8(bytes).ok()?.to_owned()));
    project.files.extend(recipe.user_c.copies().filter_map(as_text));
    project.warnings.extend(recipe.user_c.warnings());
    if let Kernel::At(folder) = &recipe.kernel {
        let (copy, original) = (paths::KERNEL.to_owned(), folder.clone());
        project.own_folders.push(OwnFolder { what: "kernel", copy, original });
    }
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
        if let Some(original) = board.own_folder.clone() {
            project.own_folders.push(OwnFolder { what: "board", copy: board.folder(), original });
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
    let user_hash = with_files(Sha256::new(), recipe.user_c.copies());
    let common_hash = with_files(user_hash.chain_update(model.defines.join(" ")), &common);
    let mut process_rules = Vec::new();
    for (&process, file) in processes.iter().zip(&mut process_files) {
        let copies = recipe.user_c.copies_for(model, process)?;
        let rules = ProcessRules::new(&model[process], &board.name, &copies);
        let mut own_files = hook_files(model, process, recipe.target);
        if !rules.user_objects.is_empty() {
            own_files.extend(user_c_tools());
        }
        let hash = with_files(common_hash.clone(), &own_files)
            .chain_update(Vec::from_iter(copies).join("\0"))
            .chain_update(file.code())
            .finalize();
        project.files.extend(own_files);
        file.build_id = hash[..8].iter().fold(0, |id, &byte| id << 8 | u64::from(byte));
        project.files.insert(paths::process_source(&file.name), file.code());
        project.images.push(Image {
            process,
            file: format!("{}.elf", file.name),
            board: board.name.clone(),
            build_id: file.build_id,
            baud: config.baud,
            qemu_machine: board.qemu.machine.clone(),
            exact_chip: board.exact.as_ref().map(|exact| exact.chip.clone()),
            flashing: flash.as_ref().map(|flash| flash.paths.clone()),
            user_objects: rules.user_object_paths(),
            header: paths::header(&file.name),
            functions: file.functions.iter().map(Function::symbol).collect(),
        });
        process_rules.push(rules);
    }

    let objects = objects_of(common.keys());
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

fn with_files(
    hash: Sha256,
    files: impl IntoIterator<Item = (impl Display, impl AsRef<[u8]>)>,
) -> Sha256 {
    files.into_iter().fold(hash, |hash, (path, bytes)| {
        hash.chain_update(format!("{path}\0{}\0", bytes.as_ref().len())).chain_update(bytes)
    })
}
