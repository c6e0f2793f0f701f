//! Writes a replay file.

use std::collections::BTreeMap;

use holdfast_model::{ActionId, ClosedModel, Harm, Time};

use super::{FORMAT_VERSION, Plan};
use crate::location::FaultLocation;
use crate::period_plan::{Delay, Injection, PeriodPlan, WrongValue};
use crate::value_type::{ValueType, named_signals};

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
    let names = |key: &str, names: Vec<String>| {
        (!names.is_empty()).then(|| format!("{key} = {}", toml_edit::Array::from_iter(names)))
    };
    let restart = period.restart.then(|| "restart = true".to_owned());
    let returns = names("returns", period.returns.iter().map(|&p| model[p].name.clone()).collect());
    let withheld = names("withhold", period.withheld.iter().map(|id| id.name(model)).collect());
    let faults =
        list("faults", period.faults.iter().filter_map(|&f| fault(model, period, f)).collect());
    let delays = list("delays", period.delays.iter().map(|&d| delay(model, d)).collect());
    restart
        .into_iter()
        .chain(returns)
        .chain(inputs)
        .chain(withheld)
        .chain(faults)
        .chain(delays)
        .collect()
}

fn frame(model: &ClosedModel, send: ActionId) -> String {
    let message = model.action(send).statement.sends().expect("only a send has a frame");
    let number = model.sends_of(message).take_while(|&other| other != send).count() + 1;
    format!("on = \"{}\", send = {number}", model[message].name)
}

/// `None` for the loss of a queued frame, which is written as a part of its stop.
fn fault(model: &ClosedModel, period: &PeriodPlan, fault: Injection) -> Option<String> {
    let place = match fault.location {
        FaultLocation::Action { action, harm } => match harm {
            Harm::Loss | Harm::Corruption | Harm::Forgery => frame(model, action),
            Harm::LossAt(at) => format!("{}, at = \"{}\"", frame(model, action), model[at].name),
            Harm::WrongInput(input) => {
                format!("on = \"{}\", action = {}", model.qualified_name(input), action.index + 1)
            }
            Harm::Silence => format!("{}, silent = true", frame(model, action)),
        },
        FaultLocation::Stop { point, .. } => {
            let lost =
                model.actions_of(point.process).filter(|&id| period.queued_loss(id).is_some());
            let lost = Vec::from_iter(lost.map(|send| send.index + 1));
            let queued =
                if lost.is_empty() { String::new() } else { format!(", queued = {lost:?}") };
            format!("on = \"{}\", after = {}{queued}", model[point.process].name, point.after)
        }
        FaultLocation::Queued { .. } => return None,
        FaultLocation::Unhealthy(process) => format!("on = \"{}\"", model[process].name),
    };
    let wrong = fault.wrong.zip(ValueType::at(model, fault.location));
    let wrong = wrong.map_or(String::new(), |(wrong, ty)| wrong_value(model, wrong, ty));
    Some(format!("kind = \"{}\", {place}{wrong}", fault.location.kind()))
}

fn wrong_value(model: &ClosedModel, wrong: WrongValue, ty: ValueType) -> String {
    let message = match (wrong, ty) {
        (WrongValue::Flip(bits), ValueType::Single(_)) => return format!(", flip = {bits:#x}"),
        (WrongValue::Value(value), ValueType::Single(ty)) => {
            return format!(", value = {}", ty.show(value));
        }
        (_, ValueType::Signals(message)) => message,
    };
    let entries = named_signals(model, message).into_iter().filter_map(|(name, field)| {
        let name = toml_edit::Key::new(name);
        match wrong {
            WrongValue::Value(payload) => {
                Some(format!("{name} = {}", field.ty.show(field.read(payload))))
            }
            WrongValue::Flip(bits) => {
                let bits = field.read(bits) & ((1 << field.ty.bits()) - 1);
                (bits != 0).then(|| format!("{name} = {bits:#x}"))
            }
        }
    });
    let key = match wrong {
        WrongValue::Flip(_) => "flip",
        WrongValue::Value(_) => "value",
    };
    format!(", {key} = {{ {} }}", Vec::from_iter(entries).join(", "))
}

fn delay(model: &ClosedModel, Delay { send, to, takes, twice }: Delay) -> String {
    let twice = if twice { ", twice = true" } else { "" };
    format!("{}, at = \"{}\", takes = \"{takes}\"{twice}", frame(model, send), model[to].name)
}
