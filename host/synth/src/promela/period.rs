//! The period as a loop that keeps choosing any action or delivery whose predecessors are done.

use std::collections::BTreeSet;

use holdfast_model::{
    ActionId, ClosedModel, Effect, Goal, Operand, ProcessId, Role, Target, Type, VarId,
};

use super::budget::Budget;
use super::expression::{C_FUNCTIONS, Translator};
use super::failure::Failures;
use super::frame::Frame;
use super::layout::{block, choice, if_else, indent, only_if, option};
use super::names::{literal, name, of_process, storage};
use super::past;
use super::values::Domains;

/// SPIN limits the length of a `d_step`.
const LONGEST_STEP: usize = 200;

pub(super) fn lines(model: &ClosedModel, domains: &Domains) -> Vec<String> {
    let frames = model.action_ids().filter_map(|id| Frame::of(model, id)).collect();
    let (period, failures) = (Period { model, frames }, Failures(model));
    let transients = period.transients();

    let mut lines = vec!["/* What lasts from one period to the next. */".to_owned()];
    for var in model.var_ids().filter(|&var| model[var].role != Role::Input) {
        let (ty, name) = (model[var].ty, name(model, Operand::Value(var)));
        lines.push(format!("{} {name} = {}; /* {ty} */", storage(ty), literal(model[var].init)));
    }
    lines.extend(past::declarations(model));
    lines.extend(Budget::all(model).filter_map(Budget::declaration));
    lines.extend(failures.declarations());
    lines.extend(period.cycles().iter().map(|every| format!("int phase{every};")));
    lines.extend(["", "/* What is 0 again at the start of each. */"].map(str::to_owned));
    lines.extend(transients.iter().map(|(ty, name)| format!("{} {name};", storage(*ty))));
    for (ty, values) in domains.iter() {
        lines.extend([String::new(), format!("inline any_{ty}(x) {{")]);
        lines.extend(indent(choice(values.iter().map(|&v| format!("x = {}", literal(v))))));
        lines.push("}".to_owned());
    }

    let mut body = period.inputs();
    body.extend(failures.begin_period());
    body.push("do".to_owned());
    body.extend(model.action_ids().flat_map(|id| period.action(id)));
    body.extend(period.frames.iter().flat_map(|frame| frame.deliveries()));
    body.extend([format!(":: {} -> break", period.all_done()), "od;".to_owned()]);
    body.extend(failures.before_goals());
    body.extend(past::before_goals(model));
    body.extend(period.goals());
    body.extend(past::after_goals(model));
    body.extend(Budget::all(model).flat_map(Budget::end_period));
    body.extend(failures.end_period());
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

struct Period<'a> {
    model: &'a ClosedModel,
    frames: Vec<Frame<'a>>,
}

impl Period<'_> {
    /// How many of its actions a process has run.
    fn done(&self, process: ProcessId) -> String {
        of_process(self.model, "done", process)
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
            all.extend(model.has_valid_flag(var).then_some(flag));
        }
        all.extend(model.process_ids().map(|process| (Type::Signed(16), self.done(process))));
        all.extend(self.frames.iter().flat_map(|frame| frame.transients()));
        all.extend(Budget::all(model).map(|budget| (Type::Signed(32), budget.struck())));
        all.extend(Failures(model).transients());
        all
    }

    /// Each `every` above 1. Each has a counter of its own.
    fn cycles(&self) -> BTreeSet<u32> {
        let all = self.model.action_ids().map(|id| self.model.action(id).rate.every);
        all.filter(|&every| every > 1).collect()
    }

    /// Chooses the inputs, and chooses again for as long as they break an `assume`.
    fn inputs(&self) -> Vec<String> {
        let model = self.model;
        let inputs = model.var_ids().filter(|&var| model[var].role == Role::Input);
        let choose =
            |var: VarId| format!("any_{}({});", model[var].ty, name(model, Operand::Value(var)));
        let mut choices = Vec::from_iter(inputs.map(choose));
        for var in model.var_ids().filter(|&var| model[var].frame.is_some()) {
            let flag = name(model, Operand::Valid(var));
            choices.extend(choice((0..=1).map(|value| format!("{flag} = {value}"))));
        }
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
        for frame in self.frames.iter().filter(|frame| frame.arrives_before(id)) {
            conditions.extend(frame.all_pending().map(|flag| format!("!{flag}")));
        }
        conditions.join(" && ")
    }

    fn action(&self, id: ActionId) -> Vec<String> {
        let (model, action) = (self.model, self.model.action(id));
        let read = action.statement.operands();
        let misread = model.var_ids().filter(|&var| read.contains(&Operand::Value(var)));
        let misread = &Vec::from_iter(misread.filter(|&var| self.is_fallible_input(var)));
        let (frame, failures) = (Frame::of(model, id), Failures(model));
        let translator = Translator { model, misread };

        let (mut body, mut afterwards) = (Vec::new(), Vec::new());
        for &input in misread {
            let value = name(model, Operand::Value(input));
            body.push(format!("{value}_seen = {value};"));
            let error = format!("any_{}({value}_seen)", model[input].ty);
            body.extend(Budget::on(model, Target::Input(input)).flat_map(|b| b.maybe(&error)));
            afterwards.push(format!("{value}_seen = 0;"));
        }
        let effect = match &action.statement.effect {
            Effect::Assign(var, value) => vec![translator.assignment(*var, value) + ";"],
            Effect::Send(_) => frame.map(Frame::send).unwrap_or_default(),
            Effect::Recv(_) | Effect::Skip => Vec::new(),
        };
        match action.statement.guard.as_ref().filter(|_| !effect.is_empty()) {
            None => body.extend(effect),
            Some(guard) => body.extend(only_if(&translator.condition(guard), effect)),
        }
        body.extend(afterwards);
        if let Some(frame) = frame {
            if let Some(is_byzantine) = failures.is_byzantine(id.process) {
                body = if_else(&is_byzantine, frame.lie(), body);
            }
            body.extend(only_if(&frame.is_under_way(), frame.faults()));
        }
        if let Some(is_up) = failures.reaches(id).filter(|_| !body.is_empty()) {
            body = only_if(&is_up, body);
        }
        if action.rate.every > 1 && !body.is_empty() {
            body = only_if(&format!("phase{} == {}", action.rate.every, action.rate.offset), body);
        }
        body.push(format!("{}++;", self.done(id.process)));
        let title = format!("{} {}: {}", model[id.process].name, action.window, action.text);
        option(&title, &self.readiness(id), body)
    }

    fn all_done(&self) -> String {
        let model = self.model;
        let finished = |p: ProcessId| format!("{} == {}", self.done(p), model[p].steps.len());
        let flags = self.frames.iter().flat_map(|frame| frame.all_pending());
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
