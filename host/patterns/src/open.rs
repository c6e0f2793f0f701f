//! A model with slots in place of its `[[protect]]` entries, and the search for their picks.

use std::collections::BTreeMap;
use std::time::Instant;

use holdfast_model::{Action, Diagnostic, Model, Operand, Step, Time, VarId, parse};
use holdfast_synth::{Engine, Minimize, Options, Outcome, Solution, synthesize};

use crate::additions::Additions;
use crate::edit::Editor;
use crate::instance::Message;
use crate::places::Reach;
use crate::request::Request;
use crate::{Error, Library};

/// By the name of an added message.
type Wcmtts = BTreeMap<String, Time>;

pub(crate) struct Open<'a> {
    /// The user's model, with nothing added.
    pub plain: &'a Model,
    pub additions: Additions,
    inherited: Wcmtts,
    pub text: String,
    model: Model,
}

impl<'a> Open<'a> {
    pub(crate) fn new(
        source: &str,
        plain: &'a Model,
        requests: &[Request],
        reach: Reach,
    ) -> Result<Self, Error> {
        let read = |text: &str| {
            parse(text, &plain.name).map_err(|error| {
                let culprit = culprit(source, plain, requests);
                culprit.unwrap_or_else(|| {
                    Error::TooLarge(format!("the patterns do not fit in this model: {error}"))
                })
            })
        };
        let additions = Additions::new(plain, requests, reach)?;
        let mut text = expand(source, plain, &additions, &Wcmtts::new())?;
        let mut model = read(&text)?;
        let inherited = inherited_wcmtts(plain, &model, &additions);
        if !inherited.is_empty() {
            text = expand(source, plain, &additions, &inherited)?;
            model = read(&text)?;
        }
        await_added_messages(plain, &mut model);
        Ok(Open { plain, additions, inherited, text, model })
    }

    /// Whether an added message has a `wcmtt` of its own in a result, and not its network's.
    pub(crate) fn has_own_wcmtt(&self, name: &str) -> bool {
        self.inherited.contains_key(name)
            || self.model.messages.iter().any(|m| m.name == name && m.wcmtt_is_computed)
    }

    pub(crate) fn solve(&self, options: &Options) -> Outcome {
        let started = Instant::now();
        let trim = |solution| self.trim(solution, &options.limits.for_final_check(started));
        match synthesize(&self.text, &self.model, options) {
            Outcome::Synthesized(solution) => trim(self.quietest(solution, options))
                .map_or_else(Outcome::inconclusive, Outcome::Synthesized),
            Outcome::Inconclusive { why, best, least_picks, explanation } => {
                let best = best.and_then(|best| trim(best).ok());
                Outcome::Inconclusive { why, best, least_picks, explanation }
            }
            refusal @ Outcome::Unrealizable { .. } => refusal,
        }
    }

    /// The same picks, timed so that a request or a retry goes out only after a fault. It would be
    /// just as correct, and just as few picks, to send it before the frame could have arrived.
    fn quietest(&self, mut solution: Solution, options: &Options) -> Solution {
        let closed = &solution.model;
        let mut model = self.model.clone();
        let mut has_reply = false;
        for id in model.process_ids() {
            let is_picked = |action: &Action| {
                let mut actions = closed.actions_of(id).map(|id| closed.action(id));
                actions.any(|other| other.inserted && other.text == action.text)
            };
            for step in &mut model.processes[id.0].steps {
                let Step::Slots(slots) = step else { continue };
                if !slots.pool.iter().any(is_picked) {
                    slots.count = 0;
                }
                let sends = slots.pool.iter().any(|action| action.statement.sends().is_some());
                has_reply |= sends && slots.count > 0 && !slots.awaited.is_empty();
            }
        }
        if options.minimize == Minimize::Frames || !has_reply {
            return solution;
        }
        // Only the default engine minimizes frames.
        let options =
            Options { minimize: Minimize::Frames, engine: Engine::Default, ..options.clone() };
        match synthesize(&self.text, &model, &options) {
            Outcome::Synthesized(quiet) if quiet.picks == solution.picks => {
                Solution { frames: None, ..quiet }
            }
            Outcome::Synthesized(_) | Outcome::Unrealizable { .. } => solution,
            Outcome::Inconclusive { why, .. } => {
                let doubt = "requests and retries may go out even when there is no fault";
                solution
                    .warnings
                    .push(format!("{doubt}, as the search for their timing ended: {why}"));
                solution
            }
        }
    }
}

/// A slot that looks at the `valid` flag of an added variable is picked only with a send to it.
fn await_added_messages(plain: &Model, model: &mut Model) {
    let added = Vec::from_iter(model.var_ids().filter(|&var| is_added(plain, model, var)));
    for step in model.processes.iter_mut().flat_map(|process| &mut process.steps) {
        if let Step::Slots(slots) = step {
            let read = slots.pool.iter().flat_map(|action| action.statement.operands());
            let flags = read.filter(|operand| matches!(operand, Operand::Valid(_)));
            slots.awaited = flags.map(Operand::var).filter(|var| added.contains(var)).collect();
        }
    }
}

/// Whatever makes the user state a long `wcmtt` also holds up a less urgent frame.
fn inherited_wcmtts(plain: &Model, open: &Model, additions: &Additions) -> Wcmtts {
    let inherited = |message: &Message| {
        let protected = &plain[message.protects];
        let added = open.messages.iter().find(|added| added.name == message.name)?;
        (!protected.wcmtt_is_computed && added.wcmtt < protected.wcmtt)
            .then(|| (message.name.clone(), protected.wcmtt))
    };
    additions.messages.iter().filter_map(inherited).collect()
}

fn expand(
    source: &str,
    plain: &Model,
    additions: &Additions,
    wcmtts: &Wcmtts,
) -> Result<String, Error> {
    let mut editor = Editor::new(plain, source);
    additions.variables.iter().for_each(|variable| editor.add_variable(variable));
    let messages =
        additions.messages.iter().map(|message| (message, wcmtts.get(&message.name).copied()));
    editor.add_messages(messages).map_err(Error::TooLarge)?;
    // From the back, so that a gap's index still counts only the user's own steps.
    for (process, gap, entries) in additions.slots().rev() {
        for slots in entries.into_iter().rev() {
            editor.add_slots(&plain[process].name, gap, slots);
        }
    }
    Ok(editor.text())
}

/// The first of the user's patterns that gives a bad model even when it is alone.
fn culprit(source: &str, plain: &Model, requests: &[Request]) -> Option<Error> {
    let built_in = Library::built_in();
    let mut uses = requests.iter().flat_map(|r| r.patterns.iter().map(|&pattern| (r.on, pattern)));
    uses.find_map(|(on, pattern)| {
        if built_in.get(pattern.name()).is_some() {
            return None;
        }
        let alone = [Request { on, patterns: vec![pattern] }];
        let additions = Additions::new(plain, &alone, Reach::Near).ok()?;
        let text = expand(source, plain, &additions, &Wcmtts::new()).ok()?;
        let error = parse(&text, &plain.name).err()?;
        let line = text.lines().nth(error.position(&text).0 - 1).unwrap_or_default().trim();
        let cause = format!(
            "for `{}` this pattern writes `{line}`: {error}",
            plain.target_name(on.target())
        );
        let error = Diagnostic { message: cause, span: 0..0, help: error.help };
        Some(Error::InPattern(pattern.name().to_owned(), error))
    })
}

pub(crate) fn is_added(plain: &Model, model: &Model, var: VarId) -> bool {
    !plain.variables_of(model[var].process).any(|own| plain[own].name == model[var].name)
}
