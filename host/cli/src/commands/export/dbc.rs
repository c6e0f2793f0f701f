use holdfast_dbc::Contents;
use serde_json::json;

use super::Args;
use crate::answer::{Answer, Failure, Status};
use crate::out_file::{OutFile, Signature};
use crate::{dbc, input};

const DBC: Signature =
    Signature { opening: holdfast_dbc::BANNER, ending: |hash| format!(" {}\"", &hash[..12]) };

pub(super) fn export(args: &Args) -> Result<Answer, Failure> {
    let (source, model) = input::read_model(&args.model)?;
    if !model.protections.is_empty() {
        let name = source.name;
        return Err(Failure::bad_input(format!(
            "the patterns of {name} have not added their messages yet; close it first, with \
             `holdfast synth {name} -o closed.toml`"
        )));
    }
    let names = Vec::from_iter(model.networks.iter().map(|network| network.name.as_str()));
    let network = dbc::choose_network(&names, args.network.as_deref())?;
    let text = DBC.sign(&holdfast_dbc::export(&model, network, Contents::Generated));
    let network = &model[network].name;
    let answer = match &args.out {
        None => Answer::document("exported", &text),
        Some(out) => {
            OutFile::new(out, &args.model, &DBC, args.force)?
                .write(holdfast_dbc::file_bytes(&text))?;
            let summary = format!("{}, with the frames of network {network}", out.display());
            Answer::new(Status::Success, "exported", summary)
        }
    };
    Ok(answer.keys(json!({ "model": model.name, "network": network })))
}
