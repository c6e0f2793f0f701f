//! What the images are to run on.

use holdfast_firmware::{GenerateError, Project, Recipe, Target};
use holdfast_model::{ClosedModel, ProcessId};

pub(crate) struct Platform {
    pub target: Target,
    /// The processes that `holdfast emulate` runs, on a rig whose other boards are real.
    pub emulated: Vec<ProcessId>,
}

impl From<Target> for Platform {
    fn from(target: Target) -> Platform {
        Platform { target, emulated: Vec::new() }
    }
}

impl Platform {
    /// Takes each process on the rig, with whether its board is emulated.
    pub(crate) fn of_rig(boards: impl IntoIterator<Item = (ProcessId, bool)>) -> Platform {
        let (emulated, real): (Vec<_>, Vec<_>) =
            boards.into_iter().partition(|&(_, is_emulated)| is_emulated);
        if real.is_empty() {
            return Target::Qemu.into();
        }
        let emulated = emulated.into_iter().map(|(process, _)| process).collect();
        Platform { target: Target::Board, emulated }
    }

    pub(crate) fn generate(
        &self,
        model: &ClosedModel,
        mut recipe: Recipe,
    ) -> Result<Project, GenerateError> {
        recipe.target = self.target;
        let mut project = holdfast_firmware::generate(model, &recipe)?;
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
