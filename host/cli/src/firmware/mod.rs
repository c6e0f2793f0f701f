//! The one way from a model's file to compiled images.
//!
//! | Step | Gives |
//! |---|---|
//! | [`FirmwareArgs::read`] | a `Design`: the model, and the user's C, kernel and boards |
//! | `Design::close` | a closed model, stretched, with the verifier's verdict |
//! | `Design::generate` | a C project for one [`Platform`] |
//! | [`Firmware::install`] | that project in a folder |
//! | [`Firmware::compile`] | its images |
//!
//! A command puts its own checks between the steps, so that what is cheap to refuse comes first.

mod design;
mod platform;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use holdfast_campaign::ImageInfo;
use holdfast_firmware::{BuildError, Contents, Image, Project, Toolchain, UserC};
use holdfast_model::ClosedModel;

pub(crate) use design::{BuildArgs, FirmwareArgs};
pub(crate) use platform::Platform;

use crate::answer::Failure;
use crate::closing::Closed;
use crate::out_dir::OutDir;
use crate::{interrupt, terminal, user_c};

/// The closed model's name in an output folder.
pub(crate) const MODEL_FILE: &str = "model.toml";

/// A project whose sources are in an output folder.
pub(crate) struct Firmware<'a> {
    pub model: &'a ClosedModel,
    pub project: Project,
    pub out: OutDir,
    /// What comes before each of the project's paths in `out`: nothing, or a folder and a slash.
    pub prefix: &'static str,
}

pub(crate) fn toolchain() -> Result<Toolchain, Failure> {
    Toolchain::find_cancellable(interrupt::flag()).map_err(failure)
}

/// The closed model as it is saved in a folder that has the project under `prefix`.
pub(crate) fn saved_model(closed: &Closed, project: &Project, prefix: &str) -> String {
    user_c::listing_copies(&closed.text, &project.user_c, &format!("{prefix}{}/", UserC::FOLDER))
}

impl<'a> Firmware<'a> {
    /// Installs and compiles a project that has `folder` to itself.
    pub(crate) fn build(
        closed: &'a Closed,
        project: Project,
        folder: &Path,
    ) -> Result<(Firmware<'a>, Vec<ImageInfo>), Failure> {
        let firmware = Firmware::install(closed, project, folder, "", Vec::new())?;
        let images = firmware.compile(&toolchain()?)?;
        Ok((firmware, images))
    }

    /// Writes the closed model and the project. `products` are what else the command will write.
    pub(crate) fn install(
        closed: &'a Closed,
        project: Project,
        folder: &Path,
        prefix: &'static str,
        mut products: Vec<String>,
    ) -> Result<Firmware<'a>, Failure> {
        let place = |path: &str| format!("{prefix}{path}");
        let model_text = saved_model(closed, &project, prefix);
        let files = project.contents().into_iter().map(|(path, bytes)| (place(&path), bytes));
        let mut sources = BTreeMap::from_iter(files);
        sources.insert(MODEL_FILE.to_owned(), model_text.as_bytes());
        products.extend(project.images.iter().map(|image| place(&image.file)));
        products.push(place(Project::OBJECT_FOLDER));

        let mut out = OutDir::open(folder)?;
        out.install(&sources, &products)?;
        Ok(Firmware { model: &closed.model, project, out, prefix })
    }

    pub(crate) fn compile(&self, toolchain: &Toolchain) -> Result<Vec<ImageInfo>, Failure> {
        terminal::progress("compiling the firmware");
        let images = &self.project.images;
        let compiled = toolchain.compile(&self.project, &self.folder()).or_else(|error| {
            // An image of other sources must not be left to pass for one of these.
            images.iter().try_for_each(|image| self.out.discard(&[&self.name_of(image)]))?;
            Err(failure(error))
        })?;
        if let Some(warnings) = compiled.warnings {
            terminal::warning(format!("the compiler gave warnings about your C:\n{warnings}"));
        }
        let built = images.iter().zip(compiled.images);
        Ok(built.map(|(image, contents)| self.inspect(image, contents)).collect())
    }

    /// Where the project's Makefile and images are.
    pub(crate) fn folder(&self) -> PathBuf {
        self.out.path(self.prefix)
    }

    fn name_of(&self, image: &Image) -> String {
        format!("{}{}", self.prefix, image.file)
    }

    fn inspect(&self, image: &Image, contents: Contents) -> ImageInfo {
        let Contents { flash_bytes, ram_bytes, stand_ins } = contents;
        let process = &self.model[image.process];
        tracing::info!(
            flash_bytes,
            ram_bytes,
            "built {}, build {:016x}",
            image.file,
            image.build_id
        );
        if !process.sources.is_empty() && !stand_ins.is_empty() {
            let (name, hooks) = (&process.name, stand_ins.join(", "));
            terminal::warning(format!(
                "the C of {name} leaves out {hooks}, which production will need"
            ));
        }
        ImageInfo {
            process: process.name.clone(),
            board: image.board.clone(),
            file: self.name_of(image),
            build_id: format!("{:016x}", image.build_id),
            flash_bytes,
            ram_bytes,
            stand_ins,
            peripheral_stand_ins: Vec::new(),
            stacks: Vec::new(),
        }
    }
}

fn failure(error: BuildError) -> Failure {
    match error {
        _ if interrupt::is_requested() => Failure::inconclusive("the build was interrupted"),
        BuildError::TooLarge { .. }
        | BuildError::UserC { .. }
        | BuildError::Undefined { .. }
        | BuildError::Impure { .. } => Failure::bad_input(error),
        BuildError::Tool { .. }
        | BuildError::Hung { .. }
        | BuildError::Disk { .. }
        | BuildError::Memory { .. }
        | BuildError::Compiler { .. }
        | BuildError::Crashed { .. }
        | BuildError::OwnFolder { .. }
        | BuildError::Generated { .. }
        | BuildError::Unreadable { .. } => Failure::inconclusive(error),
    }
}
