//! Steers a search to the candidate that costs least, and proves that none costs less.

use crate::limits::{Stop, TimeLimit};
use crate::period::{EventGraph, Property};
use crate::plan::Plan;
use crate::proof::Claim;
use crate::search::{Answer, Bound, Candidate, OrderEncoding, Search};

/// How many candidates the search tries from below before its first turn from above.
const FIRST_TURN: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Minimize {
    #[default]
    Picks,
    /// The most frames that a period with no fault can send, and then picks.
    Frames,
}

/// Leaves in `best` the cheapest plan, if there is any. After an error it is the best so far.
pub(super) fn cheapest<C: OrderEncoding>(
    graph: &EventGraph,
    minimize: Minimize,
    best: &mut Option<Plan>,
    limit: TimeLimit,
) -> Result<(), Stop> {
    let mut search = Search::<C>::new(graph, limit)?;
    let (mut floor, mut frames) = (0, None);
    loop {
        let keep = |candidate: &Candidate| *best = Some(Plan::new(graph, candidate, frames));
        let found = fewest_picks(&mut search, &mut floor, frames, keep, limit)?;
        let (Some(candidate), Minimize::Frames) = (found, minimize) else { break };
        let sent = most_frames(graph, &candidate, limit)?;
        *best = Some(Plan::new(graph, &candidate, Some(sent)));
        let Some(fewer) = sent.checked_sub(1) else { break };
        frames = Some(fewer);
    }

    let to_beat = best.as_ref().filter(|_| minimize == Minimize::Picks).map(|plan| plan.picks);
    match search.undecided.iter().find(|rival| to_beat.is_none_or(|picks| rival.picks < picks)) {
        Some(rival) => {
            Err(Stop::TooHard(format!("a candidate could not be decided: {}", rival.why)))
        }
        None => Ok(()),
    }
}

/// The candidate with the fewest picks, of which it is known that there are at least `floor`.
///
/// Raising the floor is by far the faster way, because a proposal then has no room for picks that
/// do nothing. But it finds no result until the last, so a long search takes turns from above.
fn fewest_picks<C: OrderEncoding>(
    search: &mut Search<C>,
    floor: &mut usize,
    frames: Option<usize>,
    mut keep: impl FnMut(&Candidate),
    limit: TimeLimit,
) -> Result<Option<Candidate>, Stop> {
    let (mut best, mut ceiling) = (None, search.graph.slots());
    let mut turn = FIRST_TURN;
    loop {
        for (from_below, mut tries) in [(true, turn), (false, turn / 4)] {
            loop {
                if *floor > ceiling || search.is_exhausted(frames, limit)? {
                    return Ok(best);
                }
                let picks = if from_below { *floor } else { ceiling };
                match search.find(Bound { picks, frames }, &mut tries, limit)? {
                    Answer::Paused => break,
                    Answer::Exhausted => *floor = picks + 1,
                    Answer::Found(candidate) => {
                        keep(&candidate);
                        let Some(fewer) = candidate.count.checked_sub(1) else {
                            return Ok(Some(candidate));
                        };
                        (best, ceiling) = (Some(candidate), fewer);
                    }
                }
            }
        }
        turn *= 2;
    }
}

/// The most frames that `candidate` sends in any period with no fault.
fn most_frames(graph: &EventGraph, candidate: &Candidate, limit: TimeLimit) -> Result<usize, Stop> {
    let order = candidate.timeline.order(graph)?;
    let actions = graph.all_picked(&candidate.picks).map(|(_, action)| action);
    let mut most = actions.filter(|action| action.statement.sends().is_some()).count();
    while let Some(fewer) = most.checked_sub(1) {
        let property = Property { goals: Vec::new(), most_frames: Some(fewer), avoided: None };
        if !(Claim { graph, picks: &candidate.picks, order: &order, property: &property })
            .holds(limit)?
        {
            break;
        }
        most = fewer;
    }
    Ok(most)
}
