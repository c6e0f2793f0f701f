//! Faults of a process. Each is chosen as its period begins, with the place of a stop.

use holdfast_model::{
    ActionId, ClosedModel, Fault, FaultKind, Operand, ProcessId, Role, Target, TimeBudget, Type,
};

use super::layout::{choice, only_if};
use super::names::{literal, name, of_process};

#[derive(Clone, Copy)]
pub(super) struct Failures<'a>(pub(super) &'a ClosedModel);

/// One `[[fault]]` that strikes processes, with its index.
#[derive(Clone, Copy)]
struct Entry<'a>(usize, &'a Fault);

impl<'a> Failures<'a> {
    /// The entry that has the process down, counted from 1, or else 0.
    fn down(self, process: ProcessId) -> String {
        of_process(self.0, "down", process)
    }

    /// How many actions the process runs in this period, if it is down at the end.
    fn runs(self, process: ProcessId) -> String {
        of_process(self.0, "runs", process)
    }

    fn lying(self, process: ProcessId) -> String {
        of_process(self.0, "lying", process)
    }

    /// Whether `entry` has made the process unhealthy in this period.
    fn struck(self, Entry(index, _): Entry, process: ProcessId) -> String {
        of_process(self.0, &format!("fault{index}_on"), process)
    }

    /// Above 0 for as long as an earlier period still counts against the budget.
    fn recent(self, Entry(index, _): Entry, process: ProcessId) -> String {
        of_process(self.0, &format!("fault{index}_recent"), process)
    }

    /// Each entry with each process that it can strike.
    fn targets(self) -> impl Iterator<Item = (Entry<'a>, ProcessId)> {
        self.0.faults.iter().enumerate().flat_map(move |(index, fault)| {
            let struck = self.0.process_ids().filter(|&p| fault.can_strike(Target::Process(p)));
            struck.map(move |process| (Entry(index, fault), process))
        })
    }

    fn stoppable(self) -> impl Iterator<Item = ProcessId> {
        self.0.process_ids().filter(move |&process| self.0.can_stop(process))
    }

    /// What lasts from one period to the next.
    pub(super) fn declarations(self) -> Vec<String> {
        let down = self.stoppable().map(|process| format!("short {};", self.down(process)));
        let over_time = self.targets().filter(|(Entry(_, fault), _)| fault.over_time.is_some());
        down.chain(over_time.map(|(entry, p)| format!("int {};", self.recent(entry, p)))).collect()
    }

    pub(super) fn transients(self) -> Vec<(Type, String)> {
        let mut all = Vec::from_iter(self.stoppable().map(|p| (Type::Signed(16), self.runs(p))));
        all.extend(self.0.process_ids().filter_map(|p| Some((Type::Bool, self.is_byzantine(p)?))));
        all.extend(
            self.targets().map(|(entry, process)| (Type::Bool, self.struck(entry, process))),
        );
        all
    }

    /// The variables that are all 0 while `process` is healthy.
    pub(super) fn troubles(self, process: ProcessId) -> Vec<String> {
        let down = self.0.can_stop(process).then(|| self.down(process));
        down.into_iter().chain(self.is_byzantine(process)).collect()
    }

    /// `None` if it never is.
    pub(super) fn is_byzantine(self, process: ProcessId) -> Option<String> {
        self.0.can_suffer(process, FaultKind::Byzantine).then(|| self.lying(process))
    }

    /// Whether its process is up to run `action`. `None` if it always is.
    pub(super) fn reaches(self, ActionId { process, index }: ActionId) -> Option<String> {
        let (down, runs) = (self.down(process), self.runs(process));
        self.0.can_stop(process).then(|| format!("{down} == 0 || {runs} > {index}"))
    }

    /// Whether `process` stops in this period before it runs its action `index`.
    pub(super) fn stops_before(self, process: ProcessId, index: usize) -> Option<String> {
        let (down, runs) = (self.down(process), self.runs(process));
        self.0.can_stop(process).then(|| format!("{down} != 0 && {runs} <= {index}"))
    }

    /// Lets processes come back, counts those that stay down, and then lets others fail.
    pub(super) fn begin_period(self) -> Vec<String> {
        let (mut returns, mut strikes) = (Vec::new(), Vec::new());
        for (entry @ Entry(index, fault), process) in self.targets() {
            let (down, count) =
                (self.down(process), format!("{} = 1", self.struck(entry, process)));
            let has_room = self.has_room(entry, process);
            let come_back = [format!("{down} = 0")].into_iter().chain(self.assign(process, true));
            let stays_or = |other: Option<String>| choice([count.clone()].into_iter().chain(other));
            let if_down = match fault.kind {
                FaultKind::Crash => stays_or(None),
                FaultKind::Reset => stays_or(Some(Vec::from_iter(come_back).join("; "))),
                FaultKind::Byzantine => {
                    let strike = format!("{has_room} -> {count}; {} = 1", self.lying(process));
                    strikes.extend(choice(["skip".to_owned(), strike].into_iter()));
                    continue;
                }
                FaultKind::MessageLoss
                | FaultKind::ReceiverLoss
                | FaultKind::MessageCorruption
                | FaultKind::InputError => unreachable!("it strikes no process"),
            };
            returns.extend(only_if(&format!("{down} == {}", index + 1), if_down));
            let stops = (0..=self.0[process].steps.len()).map(|after| {
                let stop = format!("{down} = {}; {} = {after}", index + 1, self.runs(process));
                format!("{down} == 0 && {has_room} -> {count}; {stop}")
            });
            strikes.extend(choice(["skip".to_owned()].into_iter().chain(stops)));
        }
        [returns, strikes].concat()
    }

    fn has_room(self, entry: Entry, process: ProcessId) -> String {
        let others = self.targets().filter(|&(other, p)| other.0 == entry.0 && p != process);
        let others = Vec::from_iter(others.map(|(_, other)| other));
        let below = |most: usize, counts: &dyn Fn(ProcessId) -> String| {
            let terms = others.iter().map(|&other| format!(" + {}", counts(other)));
            format!("1{} <= {most}", String::from_iter(terms))
        };
        let now = below(entry.1.max_per_period, &|other| self.struck(entry, other));
        let Some(TimeBudget { max, .. }) = entry.1.over_time else { return now };
        let counts = |p| format!("({} || {} > 0)", self.struck(entry, p), self.recent(entry, p));
        format!("{now} && {}", below(max, &counts))
    }

    /// Sets each variable of `process` to its `init` or else to 0, and clears its flags.
    fn assign(self, process: ProcessId, to_init: bool) -> Vec<String> {
        let (model, mut statements) = (self.0, Vec::new());
        for var in model.variables_of(process).filter(|&var| model[var].role != Role::Input) {
            let value = literal(if to_init { model[var].init } else { 0 });
            statements.push(format!("{} = {value}", name(model, Operand::Value(var))));
            if model.is_destination(var) {
                statements.push(format!("{} = 0", name(model, Operand::Valid(var))));
            }
        }
        statements
    }

    /// Leaves 0 in all that a process has, if it is down.
    pub(super) fn before_goals(self) -> Vec<String> {
        let wipe = |process| {
            let statements = self.assign(process, false).into_iter().chain(["skip".to_owned()]);
            only_if(&format!("{} != 0", self.down(process)), statements.map(|s| s + ";").collect())
        };
        self.stoppable().flat_map(wipe).collect()
    }

    pub(super) fn end_period(self) -> Vec<String> {
        let remember = |(entry, process): (Entry, ProcessId)| {
            let (struck, recent) = (self.struck(entry, process), self.recent(entry, process));
            Some(match entry.1.over_time?.periods {
                None => format!("{recent} = ({recent} || {struck});"),
                Some(periods) => format!(
                    "{recent} = ({struck} -> {} : ({recent} > 0 -> {recent} - 1 : 0));",
                    periods - 1
                ),
            })
        };
        self.targets().filter_map(remember).collect()
    }
}
