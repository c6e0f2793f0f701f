//! Writes a replay file.

use std::collections::BTreeMap;

use holdfast_model::{ActionId, ClosedModel, Harm, Time};

use super::{FORMAT_VERSION, Plan};
use crate::period_plan::{Delay, Injection, PeriodPlan, WrongValue};

impl Plan {
    /// The plan as a file that holds all that `holdfast replay` needs. `sources` has the text
    /// of each file that the model lists.
    pub fn to_replay_file(
        &self,
        model: &ClosedModel,
        model_text: &str,
        sources: &BTreeMap<String, String>,
    ) -> String {
        let mut lines = vec![
            "# A failure, saved by holdfast run. `holdfast replay` repeats it.".to_owned(),
            format!("format = {FORMAT_VERSION}"),
            // TOML's integers are signed.
            format!("seed = {}", self.seed.cast_signed()),
        ];
        lines.extend(self.periods.map(|periods| format!("periods = {periods}")));
        if let Some(strategy) = self.strategy {
            lines.push(format!("then = \"{}\"", strategy.name()));
            lines.push(format!("placements = {}", self.most_placements));
        }
        lines.extend(self.lose_references.map(|one_in| format!("lose_references = {one_in}")));
        lines.extend(self.offset_lines(model));
        for (period, repeats) in &self.script {
            lines.push("\n[[period]]".to_owned());
            lines.extend((*repeats > 1).then(|| format!("repeat = {repeats}")));
            lines.extend(period_lines(model, period));
        }
        lines.push(format!("\n[model]\ntext = {}\n", toml_edit::Value::from(model_text)));
        lines.extend((!sources.is_empty()).then(|| "[model.sources]".to_owned()));
        for (name, text) in sources {
            lines.push(format!(
                "{} = {}\n",
                toml_edit::Key::new(name),
                toml_edit::Value::from(text)
            ));
        }
        lines.join("\n")
    }

    fn offset_lines(&self, model: &ClosedModel) -> Vec<String> {
        let Some(offsets) = self.offsets.as_ref().filter(|offsets| !offsets.is_none()) else {
            return Vec::new();
        };
        let moved = model.processes.iter().zip(&offsets.micros).filter(|(_, micros)| **micros != 0);
        let entries = moved.map(|(process, &micros)| {
            let sign = if micros < 0 { "-" } else { "" };
            format!("{} = \"{sign}{}\"", process.name, Time::from_micros(micros.unsigned_abs()))
        });
        let mut lines = vec![format!("offsets = {{ {} }}", Vec::from_iter(entries).join(", "))];
        lines.extend((offsets.held < u32::MAX).then(|| format!("hold_offsets = {}", offsets.held)));
        lines
    }
}

fn period_lines(model: &ClosedModel, period: &PeriodPlan) -> Vec<String> {
    let inputs = period.inputs.iter().map(|(&input, &value)| {
        format!("inputs.{} = {}", model.qualified_name(input), model[input].ty.show(value))
    });
    let list = |key: &str, entries: Vec<String>| match entries.as_slice() {
        [] => None,
        [only] => Some(format!("{key} = [{{ {only} }}]")),
        _ => Some(format!("{key} = [\n  {{ {} }},\n]", entries.join(" },\n  { "))),
    };
    let faults = list("faults", period.faults.iter().map(|&s| fault(model, s)).collect());
    let delays = list("delays", period.delays.iter().map(|&d| delay(model, d)).collect());
    inputs.chain(faults).chain(delays).collect()
}

fn frame(model: &ClosedModel, send: ActionId) -> String {
    let message = model.action(send).statement.sends().expect("only a send has a frame");
    let number = model.sends_of(message).take_while(|&other| other != send).count() + 1;
    format!("on = \"{}\", send = {number}", model[message].name)
}

fn fault(model: &ClosedModel, Injection { location, wrong }: Injection) -> String {
    let place = match location.harm {
        Harm::Loss | Harm::Corruption => frame(model, location.action),
        Harm::LossAt(at) => {
            format!("{}, at = \"{}\"", frame(model, location.action), model[at].name)
        }
        Harm::WrongInput(input) => {
            format!(
                "on = \"{}\", action = {}",
                model.qualified_name(input),
                location.action.index + 1
            )
        }
        holdfast_model::Harm::Silence | holdfast_model::Harm::Forgery => todo!(),
    };
    let wrong = match wrong.zip(location.value_type(model)) {
        None => String::new(),
        Some((WrongValue::Flip(bits), _)) => format!(", flip = {bits:#x}"),
        Some((WrongValue::Value(value), ty)) => format!(", value = {}", ty.show(value)),
    };
    format!("kind = \"{}\", {place}{wrong}", location.harm.kind())
}

fn delay(model: &ClosedModel, Delay { send, to, takes, twice }: Delay) -> String {
    let twice = if twice { ", twice = true" } else { "" };
    format!("{}, at = \"{}\", takes = \"{takes}\"{twice}", frame(model, send), model[to].name)
}
