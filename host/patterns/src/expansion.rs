//! Synthesis with patterns: first with their slots near the actions, and then everywhere.

use holdfast_model::Model;
use holdfast_synth::{Minimize, Options, Outcome, synthesize};

use crate::open::Open;
use crate::places::Reach;
use crate::request::{Request, requests};
use crate::{Error, Library};

/// A model whose `[[protect]]` entries are known to expand.
pub struct Expansion<'a> {
    source: &'a str,
    model: &'a Model,
    requests: Vec<Request<'a>>,
}

impl<'a> Expansion<'a> {
    /// `model` must have been parsed from `source`.
    pub fn new(source: &'a str, model: &'a Model, library: &'a Library) -> Result<Self, Error> {
        let requests = requests(source, model, library).map_err(Error::InModel)?;
        // A mistake in a pattern shows only once it is expanded.
        if !requests.is_empty() {
            Open::new(source, model, &requests, Reach::Near)?;
        }
        Ok(Expansion { source, model, requests })
    }

    /// Like [`synthesize`], with the patterns to pick from as well.
    pub fn synthesize(&self, options: &Options) -> Outcome {
        if self.requests.is_empty() {
            return synthesize(self.source, self.model, options);
        }
        let mut outcome =
            self.search(options).unwrap_or_else(|error| Outcome::inconclusive(cause(error)));
        if let Outcome::Unrealizable { explanation, .. } = &mut outcome {
            explanation.extend(self.requests.iter().map(|Request { on, patterns }| {
                let names = Vec::from_iter(patterns.iter().map(|pattern| pattern.name()));
                format!(
                    "patterns tried for {}: {}",
                    self.model.target_name(on.target()),
                    names.join(", ")
                )
            }));
        }
        outcome
    }

    /// Every pattern in every gap makes for a far longer search, which only a refusal waits for.
    fn search(&self, options: &Options) -> Result<Outcome, Error> {
        let Expansion { source, model, requests } = self;
        let contenders = Vec::from_iter(requests.iter().map(Request::for_fewest_picks));
        let contenders = if options.minimize == Minimize::Picks { &contenders } else { requests };
        let near = Open::new(source, model, contenders, Reach::Near)?;
        let first = near.solve(options);
        let Outcome::Unrealizable { reason: first_reason, explanation } = &first else {
            return Ok(first);
        };
        let second = match Open::new(source, model, requests, Reach::Everywhere) {
            Ok(wide) if wide.text == near.text => return Ok(first),
            Ok(wide) => wide.solve(options),
            Err(error) => Outcome::inconclusive(cause(error)),
        };
        Ok(match second {
            // The first explanation has its actions where a person would put them.
            Outcome::Unrealizable { reason, .. } if reason == *first_reason => first,
            Outcome::Inconclusive { why, best: None, least_picks, explanation: advice } => {
                let known = "there is no result with the patterns near the actions that they \
                             protect, and the search of all other places did not finish:";
                let near = explanation.iter().map(|line| format!("  {line}"));
                let explanation =
                    [known.to_owned()].into_iter().chain(near).chain(advice).collect();
                Outcome::Inconclusive { why, best: None, least_picks, explanation }
            }
            second => second,
        })
    }
}

fn cause(error: Error) -> String {
    match error {
        Error::TooLarge(why) => why,
        Error::InModel(error) | Error::InPattern(_, error) => error.message,
    }
}
