//! What each fault of a message or an input has spent of its budget.

use holdfast_model::{Fault, Model, Target, TargetKind, TimeBudget};

use super::layout::{block, choice};

/// One `[[fault]]`, with its index.
#[derive(Clone, Copy)]
pub(super) struct Budget<'a>(pub(super) usize, pub(super) &'a Fault);

impl<'a> Budget<'a> {
    pub(super) fn all(model: &'a Model) -> impl Iterator<Item = Budget<'a>> {
        let all = model.faults.iter().enumerate().map(|(index, fault)| Budget(index, fault));
        all.filter(|Budget(_, fault)| match fault.kind.strikes() {
            TargetKind::Message | TargetKind::Input => true,
            TargetKind::Process => false,
        })
    }

    pub(super) fn on(model: &'a Model, target: Target) -> impl Iterator<Item = Budget<'a>> {
        Budget::all(model).filter(move |Budget(_, fault)| fault.can_strike(target))
    }

    /// Lets it do `harm` if it has budget left, or not.
    pub(super) fn maybe(self, harm: &str) -> Vec<String> {
        let strike = format!("{} -> {}++; {harm}", self.has_room(), self.struck());
        choice(["skip".to_owned(), strike].into_iter())
    }

    /// How often it has struck in this period.
    pub(super) fn struck(self) -> String {
        format!("fault{}_{}", self.0, self.1.kind.name().replace('-', "_"))
    }

    fn over_time(self) -> Option<TimeBudget> {
        self.1.over_time.filter(|_| self.1.max_per_period > 0)
    }

    /// What it remembers of earlier periods.
    pub(super) fn declaration(self) -> Option<String> {
        let (TimeBudget { max, periods, .. }, name) = (self.over_time()?, self.struck());
        Some(match periods {
            None => format!("int {name}_earlier;"),
            Some(_) => format!(
                "int {name}_recent[{max}], {name}_index; /* for how long each still counts, newest first */"
            ),
        })
    }

    /// Whether it can strike once more.
    fn has_room(self) -> String {
        let name = self.struck();
        let over_time = match self.over_time() {
            None => String::new(),
            Some(TimeBudget { max, periods: None, .. }) => {
                format!(" && {name}_earlier + {name} < {max}")
            }
            Some(TimeBudget { max, periods: Some(_), .. }) => {
                format!(" && {name}_recent[{} - {name}] == 0", max - 1)
            }
        };
        format!("{name} < {}{over_time}", self.1.max_per_period)
    }

    pub(super) fn end_period(self) -> Vec<String> {
        let Some(TimeBudget { max, periods, .. }) = self.over_time() else { return Vec::new() };
        let name = self.struck();
        let Some(periods) = periods else {
            return vec![format!("{name}_earlier = {name}_earlier + {name};")];
        };
        let index = format!("{name}_index");
        let (entry, older) =
            (format!("{name}_recent[{index} - 1]"), format!("{name}_recent[{index} - 1 - {name}]"));
        let steps = [
            format!("{index} = {max};"),
            "do".to_owned(),
            format!(":: {index} > {name} -> {entry} = ({older} > 0 -> {older} - 1 : 0); {index}--"),
            format!(":: {index} > 0 && {index} <= {name} -> {entry} = {}; {index}--", periods - 1),
            ":: else -> break".to_owned(),
            "od;".to_owned(),
            "skip;".to_owned(),
        ];
        block("d_step {", steps, "};")
    }
}
