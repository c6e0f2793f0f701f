//! The period as a loop that keeps choosing any action or delivery whose predecessors are done.

use std::collections::BTreeSet;

use holdfast_model::{
    ActionId, ClosedModel, Effect, FaultKind, Goal, MessageId, Operand, ProcessId, Role, Target,
    Type, VarId,
};

use super::budget::Budget;
use super::expression::{C_FUNCTIONS, Translator};
use super::layout::{block, choice, indent, only_if, option};
use super::names::{literal, name, short, storage};
use super::past;
use super::values::Domains;

/// SPIN limits the length of a `d_step`.
const LONGEST_STEP: usize = 200;

pub(super) fn lines(model: &ClosedModel, domains: &Domains) -> Vec<String> {
    let sends = |id| Some(Frame { send: id, message: model.action(id).statement.sends()? });
    let period = Period { model, frames: model.action_ids().filter_map(sends).collect() };
    let transients = period.transients();

    let mut lines = vec!["/* What lasts from one period to the next. */".to_owned()];
    for var in model.var_ids().filter(|&var| model[var].role != Role::Input) {
        let (ty, name) = (model[var].ty, name(model, Operand::Value(var)));
        lines.push(format!("{} {name} = {}; /* {ty} */", storage(ty), literal(model[var].init)));
    }
    lines.extend(past::declarations(model));
    lines.extend(period.budgets().filter_map(Budget::declaration));
    lines.extend(period.cycles().iter().map(|every| format!("int phase{every};")));
    lines.extend(["", "/* What is 0 again at the start of each. */"].map(str::to_owned));
    lines.extend(transients.iter().map(|(ty, name)| format!("{} {name};", storage(*ty))));
    for (ty, values) in domains.iter() {
        lines.extend([String::new(), format!("inline any_{ty}(x) {{")]);
        lines.extend(indent(choice(values.iter().map(|&v| format!("x = {}", literal(v))))));
        lines.push("}".to_owned());
    }

    let mut body = period.inputs();
    body.push("do".to_owned());
    body.extend(model.action_ids().flat_map(|id| period.action(id)));
    body.extend(period.frames.iter().flat_map(|&frame| period.deliveries(frame)));
    body.extend([format!(":: {} -> break", period.all_done()), "od;".to_owned()]);
    body.extend(past::before_goals(model));
    body.extend(period.goals());
    body.extend(past::after_goals(model));
    body.extend(period.budgets().flat_map(Budget::end_period));
    body.extend(period.cycles().iter().map(|n| format!("phase{n} = (phase{n} + 1) % {n};")));
    for chunk in transients.chunks(LONGEST_STEP) {
        let resets = chunk.iter().map(|(_, name)| format!("{name} = 0;"));
        body.extend(block("d_step {", resets, "};"));
    }
    let forever = [past::at_boot(model), vec!["do".to_owned()], block("::", body, "od")].concat();
    if forever.iter().any(|line| line.contains("c_expr {") || line.contains("c_code {")) {
        lines.push(String::new());
        lines.extend(block("c_decl {", C_FUNCTIONS.map(str::to_owned), "}"));
    }
    lines.push(String::new());
    lines.extend(block("active proctype periods() {", forever, "}"));
    lines
}

#[derive(Clone, Copy)]
struct Frame {
    send: ActionId,
    message: MessageId,
}

struct Period<'a> {
    model: &'a ClosedModel,
    frames: Vec<Frame>,
}

impl Period<'_> {
    /// How many of its actions a process has run.
    fn done(&self, process: ProcessId) -> String {
        format!("done{}_{}", process.0, short(&self.model[process].name))
    }

    /// The value that a frame carries.
    fn payload(&self, Frame { send, message }: Frame) -> String {
        format!("frame{}_{}_{}", send.process.0, send.index + 1, short(&self.model[message].name))
    }

    /// Whether a frame is on its way to `destination`.
    fn pending(&self, frame: Frame, destination: VarId) -> String {
        let receiver = self.model[destination].process;
        format!("{}_to{}_{}", self.payload(frame), receiver.0, short(&self.model[receiver].name))
    }

    fn all_pending(&self, frame: Frame) -> impl Iterator<Item = String> {
        self.model[frame.message].signals[0]
            .destinations
            .iter()
            .map(move |&var| self.pending(frame, var))
    }

    fn is_fallible_input(&self, var: VarId) -> bool {
        self.model[var].role == Role::Input && self.model.can_be_struck(Target::Input(var))
    }

    fn transients(&self) -> Vec<(Type, String)> {
        let model = self.model;
        let mut all = Vec::new();
        for var in model.var_ids() {
            let (ty, value) = (model[var].ty, name(model, Operand::Value(var)));
            all.extend(self.is_fallible_input(var).then(|| (ty, format!("{value}_seen"))));
            all.extend((model[var].role == Role::Input).then_some((ty, value)));
            let flag = (Type::Bool, name(model, Operand::Valid(var)));
            all.extend(model.is_destination(var).then_some(flag));
        }
        all.extend(model.process_ids().map(|process| (Type::Signed(16), self.done(process))));
        for &frame in &self.frames {
            all.push((model.payload_type(frame.message), self.payload(frame)));
            all.extend(self.all_pending(frame).map(|flag| (Type::Bool, flag)));
        }
        all.extend(self.budgets().map(|budget| (Type::Signed(32), budget.struck())));
        all
    }

    fn budgets(&self) -> impl Iterator<Item = Budget<'_>> {
        self.model.faults.iter().enumerate().map(|(index, fault)| Budget(index, fault))
    }

    /// Each `every` above 1. Each has a counter of its own.
    fn cycles(&self) -> BTreeSet<u32> {
        let all = self.model.action_ids().map(|id| self.model.action(id).rate.every);
        all.filter(|&every| every > 1).collect()
    }

    /// Lets each fault strike `target` wherever it has budget left, or not. `frame` is the one that
    /// has just been sent, if `target` is its message.
    fn strikes(&self, target: Target, frame: Option<Frame>) -> Vec<String> {
        let flags = || frame.into_iter().flat_map(|frame| self.all_pending(frame));
        let mut lines = Vec::new();
        for budget in self.budgets().filter(|Budget(_, fault)| fault.can_strike(target)) {
            let (ty, data) = match target {
                Target::Input(input) => {
                    (self.model[input].ty, name(self.model, Operand::Value(input)) + "_seen")
                }
                Target::Message(message) => {
                    (self.model.payload_type(message), self.payload(frame.expect("it was sent")))
                }
                holdfast_model::Target::Process(_) => todo!(),
            };
            let losses = flags().map(|flag| format!("{flag} = 0"));
            let harms = match budget.1.kind {
                FaultKind::MessageLoss => vec![Vec::from_iter(losses).join("; ")],
                FaultKind::ReceiverLoss => losses.collect(),
                FaultKind::MessageCorruption | FaultKind::InputError => {
                    vec![format!("any_{ty}({data})")]
                }
                holdfast_model::FaultKind::Crash
                | holdfast_model::FaultKind::Reset
                | holdfast_model::FaultKind::Byzantine => todo!(),
            };
            for harm in harms {
                let strike = format!("{} -> {}++; {harm}", budget.has_room(), budget.struck());
                lines.extend(choice(["skip".to_owned(), strike].into_iter()));
            }
        }
        lines
    }

    /// Chooses the inputs, and chooses again for as long as they break an `assume`.
    fn inputs(&self) -> Vec<String> {
        let model = self.model;
        let inputs = model.var_ids().filter(|&var| model[var].role == Role::Input);
        let choose =
            |var: VarId| format!("any_{}({});", model[var].ty, name(model, Operand::Value(var)));
        let choices = Vec::from_iter(inputs.map(choose));
        if model.assumes.is_empty() {
            return choices;
        }
        let translator = Translator { model, misread: &[] };
        let mut lines = [vec!["choose_inputs:".to_owned()], choices].concat();
        for assume in &model.assumes {
            lines.push(format!("/* assume {} */", assume.text));
            let branches =
                [translator.condition(&assume.expr), "else -> goto choose_inputs".to_owned()];
            lines.extend(choice(branches.into_iter()));
        }
        [vec!["skip;".to_owned()], lines].concat()
    }

    /// What must be true before an action can run.
    fn readiness(&self, id: ActionId) -> String {
        let model = self.model;
        let release = model.action(id).window.release;
        let ends = |other: ActionId| model.action(other).window.deadline + model.clock_skew;
        let mut conditions = vec![format!("{} == {}", self.done(id.process), id.index)];
        for process in model.process_ids().filter(|&process| process != id.process) {
            let last = model.actions_of(process).filter(|&other| ends(other) <= release).last();
            conditions.extend(last.map(|last| format!("{} > {}", self.done(process), last.index)));
        }
        for &frame in &self.frames {
            if ends(frame.send) + model[frame.message].wcmtt <= release {
                conditions.extend(self.all_pending(frame).map(|flag| format!("!{flag}")));
            }
        }
        conditions.join(" && ")
    }

    fn action(&self, id: ActionId) -> Vec<String> {
        let (model, action) = (self.model, self.model.action(id));
        let read = BTreeSet::from_iter(action.statement.operands().into_iter().map(Operand::var));
        let misread = &Vec::from_iter(read.into_iter().filter(|&var| self.is_fallible_input(var)));
        let translator = Translator { model, misread };

        let (mut body, mut afterwards) = (Vec::new(), Vec::new());
        for &input in misread {
            let value = name(model, Operand::Value(input));
            body.push(format!("{value}_seen = {value};"));
            body.extend(self.strikes(Target::Input(input), None));
            afterwards.push(format!("{value}_seen = 0;"));
        }
        let effect = match &action.statement.effect {
            Effect::Assign(var, value) => vec![translator.assignment(*var, value) + ";"],
            Effect::Send(message) => self.send(Frame { send: id, message: *message }),
            Effect::Recv(_) | Effect::Skip => Vec::new(),
        };
        match action.statement.guard.as_ref().filter(|_| !effect.is_empty()) {
            None => body.extend(effect),
            Some(guard) => body.extend(only_if(&translator.condition(guard), effect)),
        }
        body.extend(afterwards);
        if action.rate.every > 1 && !body.is_empty() {
            body = only_if(&format!("phase{} == {}", action.rate.every, action.rate.offset), body);
        }
        body.push(format!("{}++;", self.done(id.process)));
        let title = format!("{} {}: {}", model[id.process].name, action.window, action.text);
        option(&title, &self.readiness(id), body)
    }

    fn send(&self, frame: Frame) -> Vec<String> {
        let source = name(self.model, Operand::Value(self.model[frame.message].signals[0].source));
        let mut lines = vec![format!("{} = {source};", self.payload(frame))];
        lines.extend(self.all_pending(frame).map(|flag| format!("{flag} = 1;")));
        lines.extend(self.strikes(Target::Message(frame.message), Some(frame)));
        lines
    }

    fn deliveries(&self, frame: Frame) -> Vec<String> {
        let (model, payload) = (self.model, self.payload(frame));
        let is_earlier = |other: &&Frame| other.message == frame.message && other.send < frame.send;
        let delivery = |&var: &VarId| {
            let flag = self.pending(frame, var);
            let earlier = self.frames.iter().filter(is_earlier);
            let in_turn = earlier.map(|&other| format!(" && !{}", self.pending(other, var)));
            let still_needed = Vec::from_iter(self.all_pending(frame)).join(" || ");
            let body = vec![
                format!("{} = {payload};", name(model, Operand::Value(var))),
                format!("{} = 1;", name(model, Operand::Valid(var))),
                format!("{flag} = 0;"),
                format!("{payload} = ({still_needed} -> {payload} : 0);"),
            ];
            let title =
                format!("{} arrives in {}", model[frame.message].name, model.qualified_name(var));
            option(&title, &(flag + &String::from_iter(in_turn)), body)
        };
        model[frame.message].signals[0].destinations.iter().flat_map(delivery).collect()
    }

    fn all_done(&self) -> String {
        let model = self.model;
        let finished = |p: ProcessId| format!("{} == {}", self.done(p), model[p].steps.len());
        let flags = self.frames.iter().flat_map(|&frame| self.all_pending(frame));
        let conditions = model.process_ids().map(finished).chain(flags.map(|f| format!("!{f}")));
        Vec::from_iter(conditions).join(" && ")
    }

    fn goals(&self) -> Vec<String> {
        let translator = Translator { model: self.model, misread: &[] };
        let assertion = |goal: &Goal| {
            [
                format!("/* {} */", goal.text),
                format!("assert({});", translator.condition(&goal.expr)),
            ]
        };
        self.model.goals.iter().flat_map(assertion).collect()
    }
}
