//! Steers a search to the candidate that costs least, and proves that none costs less.

use crate::limits::{Stop, TimeLimit};
use crate::period::EventGraph;
use crate::plan::{Plan, most_frames};
use crate::search::{Answer, Candidate, OrderEncoding, Quotas, Search};
use crate::work::MILLISECOND;

/// How long the search works from below before its first turn from above.
const FIRST_TURN: u64 = 100 * MILLISECOND;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Minimize {
    #[default]
    Picks,
    /// The most frames that a period with no fault can send, and then picks.
    Frames,
}

/// What a search has shown so far.
#[derive(Default)]
pub(super) struct Known {
    /// It is proven to hold.
    pub(super) best: Option<Plan>,
    /// No result has fewer.
    pub(super) least_picks: usize,
}

/// Leaves in `known` the cheapest plan, if there is any. After an error it is the best so far.
pub(super) fn cheapest<C: OrderEncoding>(
    graph: &EventGraph,
    minimize: Minimize,
    known: &mut Known,
    limit: TimeLimit,
) -> Result<(), Stop> {
    let mut search = Search::<C>::new(graph, limit)?;
    let mut quotas = search.quotas(limit)?;
    let best = &mut known.best;
    let found = fewest_picks(&mut search, &mut quotas, None, best, limit);
    known.least_picks = search.undecided.iter().fold(quotas.floor(), |least, u| least.min(u.picks));

    let mut found = found?;
    while let Some(plan) = best.as_mut().filter(|_| found && minimize == Minimize::Frames) {
        let sent = *plan.frames.insert(most_frames(&plan.model, &plan.timeline, limit)?);
        let Some(fewer) = sent.checked_sub(1) else { break };
        search.limit_frames(fewer);
        found = fewest_picks(&mut search, &mut quotas, Some(fewer), best, limit)?;
    }

    let to_beat = best.as_ref().filter(|_| minimize == Minimize::Picks).map(|plan| plan.picks);
    match search.undecided.iter().find(|rival| to_beat.is_none_or(|picks| rival.picks < picks)) {
        Some(rival) => {
            Err(Stop::TooHard(format!("a candidate could not be decided: {}", rival.why)))
        }
        None => Ok(()),
    }
}

/// Whether any candidate holds. If so, the one with the fewest picks has replaced `best`.
///
/// From below, `quotas` leave a proposal no room for picks that do nothing, and the first that holds
/// is the answer. But there is no result until then. So a long search takes turns from above, with
/// greedy quotas. Both ways learn from the same counterexamples, so little work is lost.
fn fewest_picks<C: OrderEncoding>(
    search: &mut Search<C>,
    quotas: &mut Quotas,
    frames: Option<usize>,
    best: &mut Option<Plan>,
    limit: TimeLimit,
) -> Result<bool, Stop> {
    let graph = search.graph;
    let mut keep = |candidate: Candidate| *best = Some(Plan::new(graph, &candidate, frames));
    let (mut fewest, mut greedy, mut turn) = (None, None, FIRST_TURN);
    loop {
        let to_beat = fewest.unwrap_or(usize::MAX);
        match search.find(quotas, to_beat, turn, limit)? {
            Answer::Found(candidate) if candidate.count != quotas.floor() => {
                return Err(Stop::Bug("a candidate does not keep its quotas".to_owned()));
            }
            Answer::Found(candidate) => {
                keep(candidate);
                return Ok(true);
            }
            Answer::Exhausted => return Ok(fewest.is_some()),
            Answer::Paused => {}
        }
        let share = if fewest.is_none() { turn } else { turn / 4 };
        let above = match &mut greedy {
            Some(unfinished) => unfinished,
            None if fewest.is_none() && frames.is_none() => {
                greedy.insert(search.generous(quotas, limit)?)
            }
            None => greedy.insert(quotas.greedy()),
        };
        match search.find(above, to_beat, share, limit)? {
            Answer::Found(candidate) => {
                greedy = None;
                if candidate.count < to_beat {
                    let picks = fewest.insert(candidate.count);
                    limit.report(format_args!(
                        "a candidate holds with {picks} picked; looking for fewer"
                    ));
                    keep(candidate);
                }
            }
            Answer::Exhausted => return Ok(fewest.is_some()),
            Answer::Paused => {}
        }
        turn = turn.saturating_mul(2);
    }
}
