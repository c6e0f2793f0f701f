//! Takes out the added variables and messages that no action needs, and proves what is left.

use std::collections::BTreeSet;

use holdfast_model::{ClosedModel, Effect, MessageId, Model, Operand, VarId, parse};
use holdfast_synth::{Limits, Solution, Verdict, verify};

use crate::additions::Additions;
use crate::edit::Editor;
use crate::open::{Open, is_added};

impl Open<'_> {
    /// The error says why what is left could not be proven.
    pub(crate) fn trim(&self, solution: Solution, limits: &Limits) -> Result<Solution, String> {
        let Additions { variables, messages, .. } = &self.additions;
        let (plain, closed) = (self.plain, &solution.model);
        let (used_variables, used_messages) = in_use(closed, plain);

        let mut editor = Editor::new(plain, &solution.text);
        for variable in variables {
            let name = format!("{}.{}", plain[variable.process].name, variable.name);
            if !used_variables.iter().any(|&var| closed.qualified_name(var) == name) {
                editor.remove_variable(variable);
            }
        }
        // Declaring the rest again closes up their ids. Their order, and so their timing, stays.
        messages.iter().for_each(|message| editor.remove_message(message));
        let mut warnings = solution.warnings.clone();
        let mut kept = Vec::new();
        for message in messages {
            let mut used = used_messages.iter().map(|&id| &closed[id]);
            let Some(added) = used.find(|used| used.name == message.name) else { continue };
            let protected = &plain[message.protects];
            if !protected.wcmtt_is_computed && added.wcmtt < protected.wcmtt {
                warnings.push(format!(
                    "`{}` states a wcmtt of {}, but the less urgent `{}` that protects it has {}; \
                     state `wcmtt` on the network, or declare its background traffic",
                    protected.name, protected.wcmtt, added.name, added.wcmtt
                ));
            }
            kept.push((message, self.has_own_wcmtt(&added.name).then_some(added.wcmtt)));
        }
        editor.add_messages(kept)?;

        let text = editor.text();
        let bug = |what| format!("internal error, please report it: the trimmed result {what}");
        let model = parse(&text, &plain.name).map_err(|error| bug(format!("is bad: {error}")))?;
        let model = model.to_closed().map_err(|why| bug(format!("is open: {why}")))?;
        match verify(&model, limits) {
            Verdict::Holds { method } => Ok(Solution { text, model, method, warnings, ..solution }),
            Verdict::Violated(_) => Err(bug("is violated".to_owned())),
            Verdict::Inconclusive(undecided) => Err(undecided.to_string()),
        }
    }
}

/// The variables and messages without which the actions of `closed` would not be legal.
fn in_use(closed: &ClosedModel, plain: &Model) -> (BTreeSet<VarId>, BTreeSet<MessageId>) {
    let (mut variables, mut messages) = (BTreeSet::new(), BTreeSet::new());
    let mut flags = BTreeSet::new();
    for statement in closed.action_ids().map(|id| &closed.action(id).statement) {
        match statement.effect {
            Effect::Assign(var, _) => variables.extend([var]),
            Effect::Send(message) | Effect::Recv(message) => messages.extend([message]),
            Effect::Skip => {}
        }
        for operand in statement.operands() {
            variables.insert(operand.var());
            if matches!(operand, Operand::Valid(var) if is_added(plain, closed, var)) {
                flags.insert(operand.var());
            }
        }
    }
    // Only a destination has a `valid` flag, even if nothing is ever sent to it.
    for var in flags {
        let writers =
            closed.message_ids().filter(|&m| closed[m].destinations().any(|other| other == var));
        if !writers.clone().any(|message| messages.contains(&message)) {
            messages.extend(writers.take(1));
        }
    }
    for &message in &messages {
        variables.extend(closed[message].sources().chain(closed[message].destinations()));
    }
    (variables, messages)
}
