use std::collections::BTreeMap;
use std::path::Path;

use holdfast_campaign::{ImageInfo, ProofVerdict};
use holdfast_firmware::{BuildError, Contents, Project, Recipe, Target, Toolchain, UserC};
use holdfast_model::count;
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::closing::{self, Closed};
use crate::out_dir::OutDir;
use crate::{args, atomic, input, interrupt, rigs, table, terminal, user_c};

pub(crate) fn build(args: &args::Build) -> Result<Answer, Failure> {
    let (source, model) = input::read_model(&args.firmware.model)?;
    let recipe = Recipe { target: args.target.into(), ..args.firmware.recipe(&source)? };
    let (target, folder) = (recipe.target, args.firmware.out());
    atomic::check_writable(&folder).map_err(|error| Failure::cannot_write(&folder, &error))?;
    let closed = match closing::close(&source, &model, &args.firmware.search)? {
        Ok(closed) => args.stretch.apply(closed)?,
        Err(refusal) => return Ok(refusal.answer()),
    };
    if target == Target::Production {
        args.stretch.refuse_for_production()?;
        rigs::require_shared_clocks(&closed.model)?;
    }
    let project = generate(&closed, &recipe, &source.name)?;
    let mut out = OutDir::open(&folder)?;
    install(&mut out, &closed, &project, "", &[])?;
    let images = compile(&toolchain()?, &closed, &project, &out, "")?;

    let summary =
        format!("{} for {target}, in {}", count(images.len() as u64, "image"), folder.display());
    Ok(Answer::new(Status::Success, "built", summary)
        .paragraph(image_table(&images, &folder))
        .keys(json!({
            "model": model.name,
            "target": target.to_string(),
            "proof": closed.proof,
            "images": images,
        })))
}

/// `file` is what the user calls the model.
pub(crate) fn generate(closed: &Closed, recipe: &Recipe, file: &str) -> Result<Project, Failure> {
    let project = holdfast_firmware::generate(&closed.model, recipe)
        .map_err(|error| Failure::bad_input(format!("{file}: {error}")))?;
    match closed.proof.verdict {
        ProofVerdict::Holds => {}
        ProofVerdict::Inconclusive => {
            terminal::warning("the model could not be proven; building it as it stands")
        }
        _ => terminal::warning("the model does not hold; building it as it stands"),
    }
    project.warnings.iter().for_each(terminal::warning);
    Ok(project)
}

/// The closed model as it is saved in a folder that has the project under `prefix`.
pub(super) fn saved_model(closed: &Closed, project: &Project, prefix: &str) -> String {
    user_c::listing_copies(&closed.text, &project.user_c, &format!("{prefix}{}/", UserC::FOLDER))
}

/// Writes the closed model, and the project with `prefix` before each path.
pub(super) fn install(
    out: &mut OutDir,
    closed: &Closed,
    project: &Project,
    prefix: &str,
    other_products: &[&str],
) -> Result<(), Failure> {
    let mut sources: BTreeMap<String, String> = project
        .files
        .iter()
        .map(|(path, text)| (format!("{prefix}{path}"), text.clone()))
        .collect();
    sources.insert("model.toml".to_owned(), saved_model(closed, project, prefix));
    let made =
        project.images.iter().map(|image| image.file.as_str()).chain([Project::OBJECT_FOLDER]);
    let mut products: Vec<String> = made.map(|path| format!("{prefix}{path}")).collect();
    products.extend(other_products.iter().map(|&name| name.to_owned()));
    out.install(&sources, &products)
}

pub(super) fn toolchain() -> Result<Toolchain, Failure> {
    Toolchain::find_cancellable(interrupt::flag()).map_err(failure)
}

pub(super) fn compile(
    toolchain: &Toolchain,
    closed: &Closed,
    project: &Project,
    out: &OutDir,
    prefix: &str,
) -> Result<Vec<ImageInfo>, Failure> {
    terminal::progress("compiling the firmware");
    let files =
        Vec::from_iter(project.images.iter().map(|image| format!("{prefix}{}", image.file)));
    let compiled = toolchain.compile(project, &out.path(prefix)).or_else(|error| {
        // An image of other sources must not be left to pass for one of these.
        out.discard(&Vec::from_iter(files.iter().map(String::as_str)))?;
        Err(failure(error))
    })?;
    if let Some(warnings) = compiled.warnings {
        terminal::warning(format!("the compiler has doubts about your C:\n{warnings}"));
    }
    let mut images = Vec::new();
    for ((image, file), contents) in project.images.iter().zip(files).zip(compiled.images) {
        let Contents { flash_bytes, ram_bytes, stand_ins } = contents;
        let process = &closed.model[image.process];
        if !process.sources.is_empty() && !stand_ins.is_empty() {
            let (name, hooks) = (&process.name, stand_ins.join(", "));
            terminal::warning(format!(
                "the C of {name} leaves out {hooks}, which production will need"
            ));
        }
        let (process, board) = (process.name.clone(), image.board.clone());
        let build_id = format!("{:016x}", image.build_id);
        images.push(ImageInfo {
            process,
            board,
            file,
            build_id,
            flash_bytes,
            ram_bytes,
            stand_ins,
        });
    }
    Ok(images)
}

pub(super) fn failure(error: BuildError) -> Failure {
    match error {
        _ if interrupt::is_requested() => Failure::inconclusive("the build was interrupted"),
        BuildError::TooLarge { .. } | BuildError::UserC { .. } | BuildError::Undefined { .. } => {
            Failure::bad_input(error)
        }
        BuildError::Tool { .. }
        | BuildError::Hung { .. }
        | BuildError::Disk { .. }
        | BuildError::Compile { .. } => Failure::inconclusive(error),
    }
}

fn image_table(images: &[ImageInfo], folder: &Path) -> Vec<String> {
    let kib = |bytes: u32| format!("{:.1} KiB", f64::from(bytes) / 1024.0);
    let mut rows = vec![["process", "board", "flash", "RAM", "image"].map(str::to_owned)];
    rows.extend(images.iter().map(|image| {
        let file = folder.join(&image.file).display().to_string();
        [
            image.process.clone(),
            image.board.clone(),
            kib(image.flash_bytes),
            kib(image.ram_bytes),
            file,
        ]
    }));
    table::columns(&rows)
}
