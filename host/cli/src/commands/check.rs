use std::path::PathBuf;

use holdfast_model::count;
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::library::{PatternArgs, Patterns};
use crate::{bus, input, terminal, user_c};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The model's TOML file
    model: PathBuf,
    #[command(flatten)]
    patterns: PatternArgs,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let (source, model) = input::read_model(&args.model)?;
    user_c::read(&source, &args.model)?;
    let mut warnings = input::warnings(&source, &model);
    if let Err(why) = Patterns::load(&args.patterns)?.expand(&source, &model)? {
        terminal::warning(&why);
        warnings.push(why);
    }
    let closed = model.to_closed();
    let state = match &closed {
        Ok(_) => "it is closed, so `holdfast verify` can prove it".to_owned(),
        Err(why) => format!("it is open for `holdfast synth`, because {why}"),
    };
    let processes = count(model.processes.len() as u64, "process");
    let messages = count(model.messages.len() as u64, "message");
    let summary = format!("{} has {processes} and {messages}; {state}", model.name);
    let answer = Answer::new(Status::Success, "valid", summary).keys(json!({
        "model": model.name,
        "closed": closed.is_ok(),
        "warnings": warnings,
    }));
    Ok(bus::timing(answer, &model))
}
