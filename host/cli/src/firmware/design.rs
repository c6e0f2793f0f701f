//! All that the user gives for firmware to be made from.

use std::path::PathBuf;

use holdfast_campaign::ProofVerdict;
use holdfast_firmware::{Kernel, Project, Recipe, UserC};
use holdfast_model::{Model, ProcessId, suggest};

use super::Platform;
use crate::answer::Failure;
use crate::closing::{self, Closed, NoSolution};
use crate::input;
use crate::search::SearchArgs;
use crate::source::Source;
use crate::stretch::Stretch;
use crate::{out_dir, terminal, user_c};

#[derive(Debug, clap::Args)]
pub(crate) struct FirmwareArgs {
    /// The model's TOML file; an open one is synthesized first
    model: PathBuf,
    /// The folder for the results [default: holdfast-out/<the model's file name>]
    #[arg(short, long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub build: BuildArgs,
    #[command(flatten)]
    pub search: SearchArgs,
}

#[derive(Debug, clap::Args)]
pub(crate) struct BuildArgs {
    /// A FreeRTOS-Kernel folder (version 11 or later) to use instead of the bundled one
    #[arg(long, value_name = "DIR")]
    pub kernel: Option<PathBuf>,
    /// A folder of board folders, searched before the built-in ones
    #[arg(long, value_name = "DIR")]
    pub boards: Option<PathBuf>,
}

pub(crate) struct Design<'a> {
    /// As the user wrote it, so perhaps open.
    pub model: Model,
    source: Source,
    recipe: Recipe,
    search: &'a SearchArgs,
}

impl FirmwareArgs {
    pub(crate) fn out(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| out_dir::default_for(&self.model))
    }

    pub(crate) fn read(&self) -> Result<Design<'_>, Failure> {
        let (source, model) = input::read_model(&self.model)?;
        let recipe = self.build.recipe(user_c::read(&source, &self.model)?);
        Ok(Design { model, source, recipe, search: &self.search })
    }
}

impl BuildArgs {
    /// Its target is left for a [`Platform`] to set.
    pub(crate) fn recipe(&self, user_c: UserC) -> Recipe {
        let kernel = self.kernel.clone().map_or(Kernel::Bundled, Kernel::At);
        Recipe { kernel, boards: self.boards.clone(), user_c, ..Recipe::default() }
    }
}

impl Design<'_> {
    pub(crate) fn process_named(&self, name: &str) -> Result<ProcessId, Failure> {
        let model = &self.model;
        model.process_ids().find(|&process| model[process].name == name).ok_or_else(|| {
            let advice = suggest(name, model.processes.iter().map(|process| &process.name));
            Failure::bad_input(format!("the model has no process `{name}`: {advice}"))
        })
    }

    /// Only what is built and judged is stretched. The text stays the model that was proven.
    pub(crate) fn close(&self, stretch: Stretch) -> Result<Result<Closed, NoSolution>, Failure> {
        Ok(match closing::close(&self.source, &self.model, self.search)? {
            Ok(closed) => Ok(Closed { model: stretch.of(&closed.model)?, ..closed }),
            Err(no_solution) => Err(no_solution),
        })
    }

    pub(crate) fn generate(
        &self,
        closed: &Closed,
        platform: &Platform,
    ) -> Result<Project, Failure> {
        let project = platform.generate(&closed.model, self.recipe.clone());
        let project = project.map_err(|error| self.source.refuse(error))?;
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
}
