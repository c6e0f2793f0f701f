use holdfast_dbc::Contents;
use holdfast_model::{Model, NetworkId, suggest};
use serde_json::json;

use super::Args;
use crate::answer::{Answer, Failure, Status};
use crate::input;
use crate::out_file::{OutFile, Signature};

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
    let network = network(&model, args.network.as_deref()).map_err(Failure::bad_input)?;
    let text = DBC.sign(&holdfast_dbc::export(&model, network, Contents::Generated));
    let network = &model[network].name;
    let answer = match &args.out {
        None => Answer::document("exported", &text),
        Some(out) => {
            OutFile::new(out, &args.model, &DBC, args.force)?.write(&text)?;
            let summary = format!("{}, with the frames of network {network}", out.display());
            Answer::new(Status::Success, "exported", summary)
        }
    };
    Ok(answer.keys(json!({ "model": model.name, "network": network })))
}

fn network(model: &Model, name: Option<&str>) -> Result<NetworkId, String> {
    let names = Vec::from_iter(model.networks.iter().map(|network| network.name.as_str()));
    match (name, names.len()) {
        (None, 0) => Err("the model has no network, and so no frames".to_owned()),
        (None, 1) => Ok(NetworkId(0)),
        (None, _) => {
            Err(format!("a DBC is of one network; give --network one of {}", names.join(", ")))
        }
        (Some(name), _) => (names.iter().position(|other| *other == name).map(NetworkId))
            .ok_or_else(|| {
                format!("--network: unknown network `{name}`; {}", suggest(name, names))
            }),
    }
}
