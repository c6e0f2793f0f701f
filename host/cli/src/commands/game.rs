use std::path::PathBuf;

use holdfast_model::count;
use holdfast_synth::game::{Choice, Game, Moves, Outcome};
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::search::TimeoutArgs;
use crate::source::Source;
use crate::table;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The game's TOML file
    file: PathBuf,
    /// Let the local games move one at a time, in any order, instead of all at once
    #[arg(long)]
    interleaved: bool,
    #[command(flatten)]
    timeout: TimeoutArgs,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let source = Source::read(&args.file)?;
    let game = Game::parse(&source.text).map_err(|error| source.error_at(&error))?;
    let moves = if args.interleaved { Moves::Interleaved } else { Moves::Simultaneous };
    Ok(match game.solve(moves, &args.timeout.limits()) {
        Outcome::Won { strategy, longest_play } => won(strategy, longest_play),
        Outcome::Lost => {
            Answer::new(Status::Negative, "lost", "no positional strategy always reaches a goal")
        }
        Outcome::Inconclusive(why) => Answer::inconclusive(&why).keys(json!({ "why": why })),
    })
}

fn won(strategy: Vec<Choice>, longest_play: usize) -> Answer {
    let mut entries = Vec::new();
    let mut rows = vec![["local game", "at", "go to"].map(str::to_owned)];
    for Choice { local, from, to } in strategy {
        entries.push(json!({ "local": local, "from": from, "to": to }));
        rows.push([local, from, to]);
    }
    let moves = count(longest_play as u64, "move");
    let summary = format!("every play reaches a goal within {moves}; checked by attractor");
    Answer::new(Status::Success, "won", summary)
        .section("Strategy", &table::columns(&rows))
        .keys(json!({ "strategy": entries, "longest_play": longest_play }))
}
