//! What is known when a proof ends with no verdict, and what could bring one.

use std::fmt;

use holdfast_model::{Type, count};

use crate::limits::Stop;

/// A narrower variable is seldom what holds a proof up.
const WIDE: u32 = 8;
const MOST_NAMED: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Undecided {
    pub why: String,
    /// The goals that are neither proven nor refuted. If there are any, all the others are proven.
    pub open: Vec<OpenGoal>,
    /// What the user can try, a sentence each.
    pub advice: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OpenGoal {
    pub text: String,
    /// It is true in at least so many periods from boot.
    pub safe_periods: usize,
    /// Those that it depends on and that keep their value between periods, widest first.
    pub(crate) variables: Vec<(String, Type)>,
}

impl Undecided {
    pub(crate) fn new(stop: &Stop, open: Vec<OpenGoal>) -> Undecided {
        let mut advice = Vec::from_iter(match stop {
            Stop::Deadline => Some("Give a longer --timeout.".to_owned()),
            Stop::Effort => {
                Some("Give --timeout, as in `--timeout 10min`, to try for longer.".to_owned())
            }
            Stop::Cancelled | Stop::TooHard(_) | Stop::Bug(_) => None,
        });
        if let Some(goal) = open.first().filter(|_| *stop != Stop::Cancelled) {
            advice.extend(goal.advice());
        }
        Undecided { why: stop.to_string(), open, advice }
    }
}

impl OpenGoal {
    fn advice(&self) -> Vec<String> {
        let wide = self.variables.iter().filter(|(_, ty)| ty.bits() >= WIDE).take(MOST_NAMED);
        let wide = Vec::from_iter(wide.map(|(name, ty)| format!("{name} ({ty})"))).join(", ");
        let mut advice = Vec::new();
        if !wide.is_empty() {
            advice.push(format!("Use a narrower type, or a limit on the value, for {wide}."));
        }
        advice.push(if self.variables.is_empty() {
            "Shorten a long `held`, `every` or `periods`, or simplify wide arithmetic.".to_owned()
        } else {
            "Add a goal that says why it holds, such as a bound on a counter or a relation of two. \
             Goals help to prove each other."
                .to_owned()
        });
        advice
    }
}

impl fmt::Display for OpenGoal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.safe_periods {
            0 => write!(f, "`{}` is not known to hold in any period", self.text),
            safe => write!(
                f,
                "`{}` holds for at least {} from boot",
                self.text,
                count(safe as u64, "period")
            ),
        }
    }
}

/// One line, with the first open goal.
impl fmt::Display for Undecided {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.why)?;
        match &self.open[..] {
            [] => Ok(()),
            [goal] => write!(f, "; the open goal {goal}"),
            [goal, ..] => write!(f, "; of {} open goals, {goal}", self.open.len()),
        }
    }
}
