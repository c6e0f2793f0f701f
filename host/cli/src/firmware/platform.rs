//! What the images are to run on.

use holdfast_firmware::{GenerateError, Image, Project, Recipe, Target};
use holdfast_model::{ClosedModel, ProcessId};

pub(crate) struct Platform {
    pub target: Target,
    /// The processes that `holdfast emulate` runs, on a rig whose other boards are real.
    pub emulated: Vec<ProcessId>,
    /// Whether the exact emulator must have a model of every board.
    is_exact: bool,
}

impl From<Target> for Platform {
    fn from(target: Target) -> Platform {
        Platform { target, emulated: Vec::new(), is_exact: false }
    }
}

impl Platform {
    pub(crate) fn exact(target: Target) -> Platform {
        Platform { is_exact: true, ..target.into() }
    }

    /// Takes each process on the rig, with whether its board is emulated.
    pub(crate) fn of_rig(boards: impl IntoIterator<Item = (ProcessId, bool)>) -> Platform {
        let (emulated, real): (Vec<_>, Vec<_>) =
            boards.into_iter().partition(|&(_, is_emulated)| is_emulated);
        if real.is_empty() {
            return Target::Qemu.into();
        }
        let emulated = emulated.into_iter().map(|(process, _)| process).collect();
        Platform { emulated, ..Target::Board.into() }
    }

    pub(crate) fn generate(
        &self,
        model: &ClosedModel,
        mut recipe: Recipe,
    ) -> Result<Project, GenerateError> {
        recipe.target = self.target;
        let generated = holdfast_firmware::generate(model, &recipe);
        let mut project = if self.is_exact { require_exact_models(generated) } else { generated }?;
        tracing::info!("generated {} files for {}", project.files.len(), self.target);
        // An emulated board runs an image that it built for itself, and announces that one's id.
        if !self.emulated.is_empty() {
            recipe.target = Target::Qemu;
            let for_qemu = holdfast_firmware::generate(model, &recipe)?;
            for process in &self.emulated {
                project.images[process.0].build_id = for_qemu.images[process.0].build_id;
            }
        }
        Ok(project)
    }
}

fn require_exact_models(
    generated: Result<Project, GenerateError>,
) -> Result<Project, GenerateError> {
    let chip = holdfast_exact::CHIP;
    let is_unknown = |image: &&Image| image.exact_chip.as_deref() != Some(chip);
    let (board, cause) = match &generated {
        Err(GenerateError::EmulationOnly { board }) => {
            (board, "it exists only in QEMU, and so has no image to flash".to_owned())
        }
        Ok(project) if let Some(image) = project.images.iter().find(is_unknown) => {
            let cause = match &image.exact_chip {
                Some(other) => format!("its chip is `{other}`, and only `{chip}` has a model"),
                None => format!(
                    "its board.toml names no chip; if it is an LM3S8962 with an 8 MHz crystal, add \
                     the table `[exact]` with `chip = \"{chip}\"`"
                ),
            };
            (&image.board, cause)
        }
        _ => return generated,
    };
    Err(GenerateError::NoExactModel { board: board.clone(), cause })
}
