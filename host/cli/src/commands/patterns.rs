use holdfast_model::count;
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::library::{PatternArgs, Patterns};
use crate::table;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Print this pattern's file, which can be the start of your own
    name: Option<String>,
    #[command(flatten)]
    folder: PatternArgs,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let patterns = Patterns::load(&args.folder)?;
    let all = patterns.library.patterns();
    let describe = |pattern: &holdfast_patterns::Pattern| {
        json!({
            "name": pattern.name(),
            "protects": pattern.protects(),
            "summary": pattern.summary(),
            "file": patterns.file_of(pattern.name()).map(|source| &source.name),
        })
    };
    if let Some(name) = &args.name {
        let pattern = patterns.library.get(name).ok_or_else(|| {
            let advice = holdfast_model::suggest(name, all.iter().map(|pattern| pattern.name()));
            Failure::bad_input(format!("unknown pattern `{name}`; {advice}"))
        })?;
        let answer = Answer::document("listed", pattern.text());
        return Ok(answer.keys(json!({ "patterns": [describe(pattern)] })));
    }
    let mut rows = vec![["pattern", "protects", "summary"].map(str::to_owned)];
    rows.extend(all.iter().map(|p| [p.name(), p.protects(), p.summary()].map(str::to_owned)));
    let summary =
        format!("{}; `holdfast patterns NAME` shows one", count(all.len() as u64, "pattern"));
    Ok(Answer::new(Status::Success, "listed", summary)
        .paragraph(table::columns(&rows))
        .keys(json!({ "patterns": Vec::from_iter(all.iter().map(describe)) })))
}
