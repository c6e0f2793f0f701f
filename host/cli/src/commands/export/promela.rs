use holdfast_synth::{PROMELA_BANNER, Promela};
use serde_json::json;

use super::Args;
use crate::answer::{Answer, Failure, Status};
use crate::input;
use crate::out_file::{OutFile, Signature};

const PROMELA: Signature =
    Signature { opening: PROMELA_BANNER, ending: |hash| format!(" ({})", &hash[..12]) };

pub(super) fn export(args: &Args) -> Result<Answer, Failure> {
    let model = input::read_closed_model(&args.model)?;
    let Promela { text, narrowing } = holdfast_synth::promela(&model).ok_or_else(|| {
        if model.called_functions().is_empty() {
            return Failure::inconclusive("no input values that meet `assume` were found in time");
        }
        Failure::bad_input(
            "the model calls a function, which the export cannot express; in a copy of the model, \
             write the function out as an expression",
        )
    })?;
    let text = PROMELA.sign(&text);
    let answer = match &args.out {
        None => Answer::document("exported", &text),
        Some(out) => {
            OutFile::new(out, &args.model, &PROMELA, args.force)?.write(&text)?;
            let summary = format!("{}; its first lines say how to run SPIN on it", out.display());
            let heading = "Wide data is narrowed, so a pass in SPIN speaks only for these values";
            Answer::new(Status::Success, "exported", summary).section(heading, &narrowing)
        }
    };
    Ok(answer.keys(json!({ "model": model.name, "narrowing": narrowing })))
}
