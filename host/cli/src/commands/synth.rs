use std::path::PathBuf;

use holdfast_model::count;
use holdfast_synth::{Solution, Verdict};
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::closing::{self, NoSolution};
use crate::drawing::Drawing;
use crate::out_file::OutFile;
use crate::search::SearchArgs;
use crate::vacuity::VacuousGoals;
use crate::{bus, input, table, user_c};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The model's TOML file
    model: PathBuf,
    /// Where to write the closed model; without it, only the schedule is printed
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace FILE even if holdfast did not write it
    #[arg(long, requires = "out")]
    force: bool,
    /// Also show the interleaving model and the timing constraints
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    drawing: Drawing,
    #[command(flatten)]
    search: SearchArgs,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let (source, model) = input::read_model(&args.model)?;
    // Checked before the search, which may be long.
    let out = args
        .out
        .as_deref()
        .map(|out| OutFile::new(out, &args.model, &closing::SIGNATURE, args.force));
    let out = out.transpose()?;
    args.drawing.check(args.out.as_deref())?;
    let draw = |solution: &Solution| args.drawing.save(|| holdfast_draw::schedule(&solution.model));
    let save = |solution: &Solution| {
        let Some((file, path)) = out.as_ref().zip(args.out.as_ref()) else { return Ok(()) };
        let text = user_c::listing_from(&solution.text, &args.model, path);
        file.write(closing::SIGNATURE.sign(&text))
    };
    let written = args.out.as_ref().map(|out| format!("Written to {}", out.display()));

    let limits = args.search.timeout.limits();
    let solution = match closing::synthesize(&source, &model, &args.search)? {
        Ok(solution) => solution,
        Err(no_solution) => {
            let NoSolution::GaveUp { best: Some(best), .. } = &no_solution else {
                return Ok(no_solution.answer());
            };
            save(best)?;
            return Ok(no_solution.answer().paragraph(written.into_iter().chain(draw(best)?)));
        }
    };
    save(&solution)?;

    let (closed, assumptions) = (&solution.model, solution.model.assumptions());
    let inserted = closed.action_ids().filter(|&id| closed.action(id).inserted).count();
    let frames = solution
        .frames
        .map(|most| format!(", at most {} with no fault", count(most as u64, "frame")));
    let verdict = Verdict::Holds { method: solution.method.clone() };
    let vacuous = VacuousGoals::of(closed, &verdict, &limits);
    let summary = format!(
        "{}, {} timed{}; proven with {}{}",
        count(solution.picks as u64, "pick"),
        count(inserted as u64, "action"),
        frames.unwrap_or_default(),
        solution.method,
        vacuous.caveat(),
    );
    let explanation = args.explain.then_some(&solution.explanation);
    let answer = Answer::new(Status::Success, "synthesized", summary)
        .paragraph(explanation.cloned().unwrap_or_default())
        .section(table::SCHEDULE_HEADING, &table::schedule(closed));
    let answer =
        bus::changes(answer, &model, closed).section("The proof assumes that", &assumptions);
    let warnings = [input::warnings(&source, &model), solution.warnings.clone()].concat();
    Ok(vacuous
        .add_to(answer, warnings)
        .paragraph(written.into_iter().chain(draw(&solution)?))
        .keys(json!({
            "model": model.name,
            "picks": solution.picks,
            "frames": solution.frames,
            "schedule": table::schedule_json(closed),
            "method": solution.method,
            "assumptions": assumptions,
            "explanation": explanation,
        })))
}
