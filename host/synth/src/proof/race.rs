//! Runs several ways to one answer side by side, with a result that does not depend on the machine.
//!
//! The winner is not the first to answer by the clock, but the one that answers in the fewest
//! [steps](crate::work). The others go on until they have taken as many:
//!
//! ```text
//! induction        gives up after 40 steps
//! IC3              answers after 900, first by the clock
//! bounded search   is at 700 by then, goes on, and answers after 800: it wins
//! reachability     is stopped once it is past 800
//! ```

use std::num::NonZero;
use std::sync::LazyLock;
use std::thread;
use std::time::Instant;

use tracing::debug;

use crate::limits::{Stop, TimeLimit};
use crate::work::{self, Pacer};

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));

pub(super) struct Entrant<'a, T> {
    pub(super) name: &'static str,
    /// Each of its steps counts so many times, which gives it a smaller share of the cores.
    pub(super) handicap: u64,
    pub(super) run: &'a (dyn Fn(TimeLimit) -> Result<T, Stop> + Sync),
}

/// With no winner, the stop is [`Stop::Effort`] if more effort could help any entrant.
pub(super) fn race<T: Send>(entrants: &[Entrant<T>], limit: TimeLimit) -> Result<T, Stop> {
    race_on(*CORES, entrants, limit)
}

fn race_on<T: Send>(cores: usize, entrants: &[Entrant<T>], limit: TimeLimit) -> Result<T, Stop> {
    let (pacer, start, started) =
        (Pacer::new(entrants.len(), cores), work::spent(), Instant::now());
    let run = |index: usize| {
        let Entrant { name, handicap, run } = entrants[index];
        let lane = pacer.enter(index, handicap);
        let limit = limit.in_lane(&lane);
        let outcome = limit.check().and_then(|()| run(limit));
        if matches!(outcome, Ok(_) | Err(Stop::Bug(_))) {
            lane.answer();
        }
        let end = outcome.as_ref().map_or_else(Stop::to_string, |_| "answered".to_owned());
        debug!(steps = work::spent() - start, "{name}, after {:.1?}: {end}", started.elapsed());
        (outcome, work::spent())
    };
    let mut ends = thread::scope(|scope| {
        let spawn = |index| {
            let thread = thread::Builder::new().spawn_scoped(scope, move || run(index));
            thread.inspect_err(|_| pacer.retire(index))
        };
        let threads = Vec::from_iter((0..entrants.len()).map(spawn));
        Vec::from_iter(threads.into_iter().map(|thread| match thread {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => (Err(Stop::TooHard(format!("its thread did not start: {error}"))), start),
        }))
    });
    if let Some(winner) = pacer.winner() {
        let (outcome, steps) = ends.swap_remove(winner);
        work::set_spent(steps);
        return outcome;
    }
    work::set_spent(ends.iter().map(|&(_, steps)| steps).fold(start, u64::max));
    limit.check()?;
    let cause = |(Entrant { name, .. }, (outcome, _)): (&Entrant<T>, _)| match outcome {
        Err(Stop::TooHard(why)) => Ok(format!("{name}: {why}")),
        _ => Err(Stop::Effort),
    };
    let causes = entrants.iter().zip(ends).map(cause).collect::<Result<Vec<_>, _>>()?;
    Err(Stop::TooHard(causes.join("; ")))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::limits::Limits;
    use crate::work::MILLISECOND;

    fn taking(turns: u64, pause: Duration) -> impl Fn(TimeLimit) -> Result<u64, Stop> {
        move |limit| {
            for _ in 0..turns {
                thread::sleep(pause);
                work::spend(MILLISECOND as usize);
                limit.check()?;
            }
            Ok(turns)
        }
    }

    #[test]
    fn the_fewest_steps_win_however_long_they_take_and_on_any_number_of_cores() {
        let limits = Limits::default();
        let (slow, quick) = (taking(8, Duration::from_millis(5)), taking(9, Duration::ZERO));
        let endless = taking(u64::MAX, Duration::ZERO);
        let gives_up = |_: TimeLimit| Err(Stop::TooHard("no".to_owned()));
        let few = taking(3, Duration::ZERO);
        let entrants = [
            Entrant { name: "a", handicap: 1, run: &endless },
            Entrant { name: "b", handicap: 1, run: &quick },
            Entrant { name: "c", handicap: 1, run: &gives_up },
            Entrant { name: "d", handicap: 1, run: &slow },
            Entrant { name: "e", handicap: 3, run: &few },
        ];
        for cores in [1, 2, 4] {
            let (limit, before) = (TimeLimit::new(&limits), work::spent());
            assert_eq!(race_on(cores, &entrants, limit), Ok(8));
            assert_eq!(work::spent() - before, 8 * MILLISECOND);
            assert_eq!(
                race_on(cores, &entrants, limit.with_effort(MILLISECOND)),
                Err(Stop::Effort)
            );
            assert_eq!(race_on(cores, &entrants[2..3], limit), Err(Stop::TooHard("c: no".into())));
        }
    }
}
