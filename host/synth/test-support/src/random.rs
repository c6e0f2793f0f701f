//! Small random models, as text.

use holdfast_model::{FaultKind, Model, Operand};
use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

const NAMES: [&str; 3] = ["A", "B", "C"];
/// The goal of a new model, for the caller to replace.
pub const NO_GOAL: &str = "goal = 'true'";

pub struct Generator {
    pub rng: ChaCha8Rng,
    /// Sender, and receivers with their variables.
    messages: Vec<(usize, Vec<(usize, &'static str)>)>,
    period: u32,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        Generator { rng: ChaCha8Rng::seed_from_u64(seed), messages: Vec::new(), period: 0 }
    }

    pub fn closed_model(&mut self) -> String {
        self.until_valid(|this| {
            this.period = 9;
            let processes = this.rng.random_range(2..=3);
            let ty = this.pick(&["bool", "u1", "u2", "i2"][..6 - processes]);
            this.model(processes, ty, |this, process| {
                let count = this.rng.random_range(1..=6 - processes);
                let mut releases = Vec::from_iter((0..count).map(|_| this.rng.random_range(0..7)));
                if this.rng.random_bool(0.8) {
                    releases.sort_unstable();
                }
                releases.into_iter().map(|release| this.timed_action(process, release)).collect()
            })
        })
    }

    /// Small enough to try every choice of picks and windows.
    pub fn open_model(&mut self) -> String {
        self.until_valid(|this| {
            let processes = this.pick(&[2, 2, 3]);
            this.period = this.rng.random_range(3..=8 - processes as u32);
            let ty = this.pick(&["bool", "u1"]);
            this.model(processes, ty, |this, process| {
                let (mut steps, mut room) = (Vec::new(), 5 - processes);
                while room > 0 {
                    let slots = this.rng.random_range(1..=room.min(2));
                    let [first, second] = [(); 2].map(|()| this.statement(process));
                    let release = this.rng.random_range(0..this.period);
                    let (step, size) = match this.rng.random_range(0..4) {
                        0 => (this.timed_action(process, release), 1),
                        1 => (format!("{{ do = '{first}' }}"), 1),
                        _ => (
                            format!("{{ slots = {slots}, pool = ['{first}', '{second}'] }}"),
                            slots,
                        ),
                    };
                    steps.push(step);
                    room -= size;
                }
                steps
            })
        })
    }

    /// A few things that a goal could read.
    pub fn operands(&mut self, model: &Model, most: usize) -> Vec<Operand> {
        let flags = model.var_ids().filter(|&var| model.is_destination(var)).map(Operand::Valid);
        let mut operands = Vec::from_iter(model.var_ids().map(Operand::Value).chain(flags));
        operands.shuffle(&mut self.rng);
        operands.truncate(most);
        operands
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        *options.choose(&mut self.rng).unwrap()
    }

    fn until_valid(&mut self, attempt: impl Fn(&mut Self) -> String) -> String {
        let attempts = std::iter::repeat_with(|| attempt(self));
        attempts.take(10_000).find(|text| holdfast_model::parse(text, "random").is_ok()).unwrap()
    }

    fn model(
        &mut self,
        processes: usize,
        ty: &str,
        steps: impl Fn(&mut Self, usize) -> Vec<String>,
    ) -> String {
        let (wcet, skew) = (self.pick(&["1ms", "0.4ms"]), self.pick(&["0ms", "0.5ms", "1ms"]));
        let wcmtt = self.pick(&[
            "wcmtt = '0.5ms'",
            "wcmtt = '1ms'",
            "wcmtt = '1.2ms'",
            "bitrate = 500_000",
        ]);
        let mut text =
            format!("period = '{}ms'\nwcet = '{wcet}'\nclock_skew = '{skew}'\n", self.period);
        text += &format!("{NO_GOAL}\n[network.can]\n{wcmtt}\n[message]\n");

        self.messages.clear();
        for index in 0..self.rng.random_range(1..=3) {
            let sender = if index == 0 { 0 } else { self.rng.random_range(0..processes) };
            let mut others = Vec::from_iter((0..processes).filter(|&other| other != sender));
            others.shuffle(&mut self.rng);
            others.truncate(self.rng.random_range(1..=2));
            let to = Vec::from_iter(others.into_iter().map(|p| (p, self.pick(&["x", "x", "y"]))));
            let names = Vec::from_iter(to.iter().map(|(p, var)| format!("{}.{var}", NAMES[*p])));
            let from = format!("{}.{}", NAMES[sender], self.pick(&["x", "x", "y"]));
            text += &format!(
                "m{index} = {{ id = {}, from = '{from}', to = {names:?} }}\n",
                256 + index
            );
            self.messages.push((sender, to));
        }
        for _ in 0..self.rng.random_range(0..=2) {
            let (kind, most) = (self.pick(&FaultKind::ALL), self.pick(&[0, 1, 1, 1, 2]));
            text += &format!("[[fault]]\nkind = '{kind}'\nmax_per_period = {most}\n");
            if self.rng.random_bool(0.3) {
                text +=
                    if kind == FaultKind::InputError { "on = ['A.i']\n" } else { "on = ['m0']\n" };
            }
        }
        for (process, name) in NAMES.iter().enumerate().take(processes) {
            let init = if ty == "bool" { "true" } else { "1" };
            let inputs =
                if process == 0 { format!("inputs = {{ i = '{ty}' }}\n") } else { String::new() };
            text += &format!("[process.{name}]\n{inputs}outputs = {{ y = '{ty}' }}\n");
            text += &format!(
                "vars = {{ x = {{ type = '{ty}'{} }} }}\n",
                if process == 0 { format!(", init = {init}") } else { String::new() }
            );
            text += &format!("actions = [\n  {},\n]\n", steps(self, process).join(",\n  "));
        }
        text
    }

    fn timed_action(&mut self, process: usize, release: u32) -> String {
        let deadline = (release + self.pick(&[1, 1, 2, 3, 6])).min(self.period);
        format!(
            "{{ do = '{}', window = ['{release}ms', '{deadline}ms'] }}",
            self.statement(process)
        )
    }

    fn statement(&mut self, process: usize) -> String {
        let own =
            Vec::from_iter((0..self.messages.len()).filter(|&m| self.messages[m].0 == process));
        let effect = match self.rng.random_range(0..10) {
            0..5 if !own.is_empty() => format!("send m{}", self.pick(&own)),
            0..7 => {
                if process == 0 { self.pick(&["x := i", "y := x"]) } else { "y := x" }.to_owned()
            }
            _ => format!("{} := {}", self.pick(&["x", "y"]), self.expression(process, 2)),
        };
        if self.rng.random_bool(0.3) {
            format!("if {} then {effect}", self.expression(process, 1))
        } else {
            effect
        }
    }

    fn expression(&mut self, process: usize, depth: u32) -> String {
        if depth == 0 || self.rng.random_bool(0.3) {
            let inbox = self.messages.iter().flat_map(|(_, to)| to).filter(|to| to.0 == process);
            let mut leaves = Vec::from_iter(inbox.map(|(_, var)| format!("valid({var})")));
            leaves.extend(["x", "y", "1", if process == 0 { "i" } else { "2" }].map(String::from));
            return leaves.choose(&mut self.rng).unwrap().clone();
        }
        let [a, b, c] = [(); 3].map(|()| self.expression(process, depth - 1));
        match self.pick(&[
            "!", "neg", "?", "+", "+", "-", "*", "<", "<=", ">", ">=", "==", "!=", "&&", "||",
        ]) {
            "!" => format!("(!{a})"),
            "neg" => format!("(-{a})"),
            "?" => format!("({a} ? {b} : {c})"),
            op => format!("({a} {op} {b})"),
        }
    }
}

/// `source` with the goal that `operands` end each period as one of `rows`.
pub fn with_goal<'a>(
    source: &str,
    model: &Model,
    operands: &[Operand],
    rows: impl Iterator<Item = &'a Vec<i64>>,
) -> String {
    let row = |values: &Vec<i64>| {
        let terms =
            operands.iter().zip(values).map(|(&o, v)| format!("{} == {v}", model.operand_name(o)));
        Vec::from_iter(terms).join(" && ")
    };
    let rows = Vec::from_iter(rows.map(row).chain(["false".to_owned()]));
    source.replace(NO_GOAL, &format!("goal = '{}'", rows.join(" || ")))
}
