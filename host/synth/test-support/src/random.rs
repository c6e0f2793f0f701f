//! Small random models, as text.

use holdfast_model::{BinaryOp, Expr, FaultKind, Model, Operand, Target, TargetKind, UnaryOp};
use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::enumerator::{Behaviours, Waits};

const MOST_STATES: usize = 20_000;
const NAMES: [&str; 3] = ["A", "B", "C"];

pub struct Generator {
    pub rng: ChaCha8Rng,
    /// Sender, and receivers with their variables.
    messages: Vec<(usize, Vec<(usize, &'static str)>)>,
    period: u32,
    over_time: bool,
    failures: bool,
    signals: bool,
    /// Whether the input of the model in hand has a `frame`.
    is_heard: bool,
    /// Whether A does little but send in it, and can stop. Only then does a queued frame matter.
    is_talkative: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        Generator {
            rng: ChaCha8Rng::seed_from_u64(seed),
            messages: Vec::new(),
            period: 0,
            over_time: false,
            failures: false,
            signals: false,
            is_heard: false,
            is_talkative: false,
        }
    }

    /// Whether its models also have slower actions, budgets over time, `assume` and a past.
    pub fn over_time(self, over_time: bool) -> Generator {
        Generator { over_time, ..self }
    }

    /// Whether its models also have faults of a process.
    pub fn with_failures(self, failures: bool) -> Generator {
        Generator { failures, ..self }
    }

    /// Whether its models also have messages with `signals`, and an input with a `frame`.
    pub fn with_signals(self, signals: bool) -> Generator {
        Generator { signals, ..self }
    }

    /// Each mix of the constructs in turn, as `seed` goes up.
    pub fn of_any_kind(seed: u64) -> Generator {
        let generator = Generator::new(seed).over_time(seed % 2 == 1);
        generator.with_failures(seed % 5 >= 2).with_signals(seed % 3 == 2)
    }

    pub fn closed_model(&mut self) -> String {
        self.until_valid(|this| {
            this.period = 9;
            let processes = this.rng.random_range(2..=3);
            // The enumerator lists every state, and a past multiplies them.
            let types = if this.over_time || this.signals { 2 } else { 6 - processes };
            let ty = this.pick(&["bool", "u1", "u2", "i2"][..types]);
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

    /// A closed model whose states are few enough to list, with all that it can do.
    pub fn enumerated_model(&mut self) -> (String, Behaviours) {
        loop {
            let source = self.closed_model();
            let model = crate::parse(&source);
            if let Some(all) = Behaviours::within(MOST_STATES, &model, &Waits::of_closed(&model)) {
                return (source, all);
            }
        }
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
                    let rate = this.rate();
                    let (step, size) = match this.rng.random_range(0..4) {
                        0 => (this.timed_action(process, release), 1),
                        1 => (format!("{{ do = '{first}'{rate} }}"), 1),
                        _ => (
                            format!("{{ slots = {slots}, pool = ['{first}', '{second}']{rate} }}"),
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

    /// A few things that a goal could read, the model's pasts among them.
    pub fn observables(&mut self, model: &Model, most: usize) -> Vec<Expr> {
        let flags = model.var_ids().filter(|&var| model.has_valid_flag(var)).map(Operand::Valid);
        let mut all =
            Vec::from_iter(model.var_ids().map(Operand::Value).chain(flags).map(Expr::Read));
        let fallible = model.process_ids().filter(|&p| model.can_be_struck(Target::Process(p)));
        all.extend(fallible.map(Expr::Healthy));
        all.shuffle(&mut self.rng);
        all.truncate(most);
        all.extend(model.pasts.iter().cloned().map(Expr::Past));
        all.shuffle(&mut self.rng);
        all.truncate(most);
        all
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
        if self.over_time && self.rng.random_bool(0.2) {
            text += &format!("assume = 'A.i {}'\n", self.pick(&["!= 0", "!= 1", "<= 0"]));
        }
        let head = std::mem::take(&mut text);
        self.is_heard = self.signals && self.rng.random_bool(0.4);
        text += &format!("[network.can]\n{wcmtt}\n");
        if self.is_heard {
            text += "background = [{ name = 'F', id = 0x200, length = 1, period = '9ms' }]\n";
        }
        text += "[message]\n";

        self.messages.clear();
        self.is_talkative = self.failures && self.rng.random_bool(0.4);
        for index in 0..if self.is_talkative { 2 } else { self.rng.random_range(1..=3) } {
            let sender = if index == 0 || self.is_talkative {
                0
            } else {
                self.rng.random_range(0..processes)
            };
            let mut others = Vec::from_iter((0..processes).filter(|&other| other != sender));
            others.shuffle(&mut self.rng);
            others.truncate(self.rng.random_range(1..=2));
            if self.signals && (index == 0 || self.rng.random_bool(0.2)) {
                others.retain(|_| index == 0);
                text += &self.message_with_signals(sender, &others);
                continue;
            }
            let vars =
                if self.is_talkative { &["x", "y"][index..=index] } else { &["x", "x", "y"] };
            let to = Vec::from_iter(others.into_iter().map(|p| (p, self.pick(vars))));
            let names = Vec::from_iter(to.iter().map(|(p, var)| format!("{}.{var}", NAMES[*p])));
            let from = format!("{}.{}", NAMES[sender], self.pick(&["x", "x", "y"]));
            text += &format!(
                "m{index} = {{ id = {}, from = '{from}', to = {names:?} }}\n",
                256 + index
            );
            self.messages.push((sender, to));
        }
        let mut faults = usize::from(self.over_time || self.failures)..=2;
        if self.is_talkative {
            let kind = self.pick(&["crash", "reset"]);
            text += &format!("[[fault]]\nkind = '{kind}'\non = 'A'\nmax = 1\n");
            faults = 0..=1;
        }
        for index in 0..self.rng.random_range(faults) {
            let of_process = self.failures && (index == 0 || self.rng.random_bool(0.6));
            text += &self.fault(of_process, processes);
        }
        for (process, name) in NAMES.iter().enumerate().take(processes) {
            let init = if ty == "bool" { "true" } else { "1" };
            text += &format!("[process.{name}]\noutputs.y = '{ty}'\nvars.x.type = '{ty}'\n");
            if process == 0 {
                text += &format!("vars.x.init = {init}\ninputs.i.type = '{ty}'\n");
                text +=
                    if self.is_heard { "inputs.i.frame = 'F'\ninputs.i.start = 3\n" } else { "" };
            }
            for var in self.signals_to(process) {
                text += &format!("vars.{var} = '{ty}'\n");
            }
            text += &format!("actions = [\n  {},\n]\n", steps(self, process).join(",\n  "));
        }
        // True of all values, but it gives the model its pasts.
        let goal =
            if self.over_time { format!("{} * 0 == 0", self.past(2)) } else { "true".into() };
        format!("{head}goal = '{goal}'\n{text}")
    }

    /// Its first receiver gets both signals, and a second gets one.
    fn message_with_signals(&mut self, sender: usize, receivers: &[usize]) -> String {
        let mut to = Vec::from_iter(receivers.first().map(|&receiver| (receiver, "p")));
        to.extend(receivers.iter().map(|&receiver| (receiver, "q")));
        let signal = |source, var| {
            let names =
                to.iter().filter(|to| to.1 == var).map(|to| format!("{}.{var}", NAMES[to.0]));
            let names = Vec::from_iter(names);
            let to = if names.is_empty() { String::new() } else { format!(", to = {names:?}") };
            format!("{{ from = '{}.{source}'{to} }}", NAMES[sender])
        };
        let (index, first, second) = (self.messages.len(), signal("x", "p"), signal("y", "q"));
        self.messages.push((sender, to));
        format!("m{index} = {{ id = {}, signals = [{first}, {second}] }}\n", 256 + index)
    }

    /// The variables of `process` that signals write, and that nothing else may.
    fn signals_to(&self, process: usize) -> Vec<&'static str> {
        let to = self.messages[0].1.iter().filter(|to| self.signals && to.0 == process);
        to.map(|to| to.1).collect()
    }

    fn fault(&mut self, of_process: bool, processes: usize) -> String {
        let fits = |kind: &FaultKind| (kind.strikes() == TargetKind::Process) == of_process;
        let kind = self.pick(&Vec::from_iter(FaultKind::ALL.into_iter().filter(fits)));
        let mut text = format!("[[fault]]\nkind = '{kind}'\n");
        if !self.over_time || self.rng.random_bool(0.4) {
            text += &format!("max_per_period = {}\n", self.pick(&[0, 1, 1, 1, 2]));
        }
        if self.over_time {
            text += &format!("max = {}\n", self.pick(&[1, 1, 2, 2, 3]));
            if self.rng.random_bool(0.7) {
                text += &format!("periods = {}\n", self.rng.random_range(1..=4));
            }
        }
        if self.rng.random_bool(if of_process { 0.6 } else { 0.3 }) {
            text += match kind.strikes() {
                TargetKind::Message => "on = ['m0']\n",
                TargetKind::Input => "on = ['A.i']\n",
                TargetKind::Process => self.pick(
                    &["on = ['A']\n", "on = ['A']\n", "on = ['B']\n", "on = ['A', 'C']\n"]
                        [..=processes],
                ),
            };
        }
        text
    }

    /// The keys of a slower action, or none.
    fn rate(&mut self) -> String {
        if !self.over_time || self.rng.random_bool(0.75) {
            return String::new();
        }
        let every = self.pick(&[2, 2, 3]);
        format!(", every = {every}, offset = {}", self.rng.random_range(0..every))
    }

    /// A `prev`, `held` or `ever`, with up to `depth` of them in each other.
    fn past(&mut self, depth: u32) -> String {
        let (receiver, var) = self.messages[0].1[0];
        let flag = format!("valid({}.{var})", NAMES[receiver]);
        let mut leaves = vec![format!("!{flag}"), flag];
        leaves.extend(["A.i", "A.x", "B.y"].map(String::from));
        leaves.extend(
            ["healthy(A)", "!healthy(B)"].map(String::from).into_iter().filter(|_| self.failures),
        );
        if depth > 1 && self.rng.random_bool(0.6) {
            leaves.truncate(2);
            leaves.extend(vec![self.past(depth - 1); 4]);
        }
        let depth = self.pick(&[0, 0, 1]);
        let operand = self.expression_of(&leaves, depth);
        match self.rng.random_range(0..5) {
            0 | 1 => format!("prev({operand})"),
            2 | 3 => format!("held({operand}, {})", self.rng.random_range(1..=4)),
            _ => format!("ever({operand})"),
        }
    }

    fn timed_action(&mut self, process: usize, release: u32) -> String {
        let deadline = (release + self.pick(&[1, 1, 2, 3, 6])).min(self.period);
        let (statement, rate) = (self.statement(process), self.rate());
        format!("{{ do = '{statement}', window = ['{release}ms', '{deadline}ms']{rate} }}")
    }

    fn statement(&mut self, process: usize) -> String {
        let own =
            Vec::from_iter((0..self.messages.len()).filter(|&m| self.messages[m].0 == process));
        let signals = self.signals_to(process);
        let effect = match self.rng.random_range(0..10) {
            0..9 if self.is_talkative && process == 0 => format!("send m{}", self.pick(&own)),
            0..5 if !own.is_empty() => format!("send m{}", self.pick(&own)),
            0..7 if !signals.is_empty() => {
                format!("{} := {}", self.pick(&["x", "y"]), self.pick(&signals))
            }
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
        let inbox = self.messages.iter().flat_map(|(_, to)| to).filter(|to| to.0 == process);
        let mut leaves = Vec::from_iter(inbox.map(|(_, var)| format!("valid({var})")));
        leaves.extend(["x", "y", "1", if process == 0 { "i" } else { "2" }].map(String::from));
        leaves.extend(self.signals_to(process).into_iter().map(String::from));
        leaves.extend((self.is_heard && process == 0).then(|| "valid(i)".to_owned()));
        self.expression_of(&leaves, depth)
    }

    /// With any operator, each as likely as the next.
    pub fn expression_of(&mut self, leaves: &[String], depth: u32) -> String {
        if depth == 0 || self.rng.random_bool(0.3) {
            return leaves.choose(&mut self.rng).unwrap().clone();
        }
        let [a, mut b, c] = [(); 3].map(|()| self.expression_of(leaves, depth - 1));
        let choice = self.rng.random_range(0..=BinaryOp::ALL.len() + UnaryOp::ALL.len());
        let Some(op) = BinaryOp::ALL.get(choice) else {
            return match UnaryOp::ALL.get(choice - BinaryOp::ALL.len()) {
                Some(op) => format!("({}({a}))", op.symbol()),
                None => format!("({a} ? {b} : {c})"),
            };
        };
        if let Some(allowed) = op.constant_operand() {
            b = (allowed.start() + self.pick(&[0, 1, 1, 2, 33])).to_string();
        }
        match op.is_written_as_call() {
            true => format!("{}({a}, {b})", op.symbol()),
            false => format!("({a} {} {b})", op.symbol()),
        }
    }
}

/// `source` with the goal that `observed` end each period as one of `rows`.
pub fn with_goal<'a>(
    source: &str,
    model: &Model,
    observed: &[Expr],
    rows: impl Iterator<Item = &'a Vec<i64>>,
) -> String {
    let name = |expr: &Expr| match expr {
        Expr::Read(operand) => model.operand_name(*operand),
        Expr::Past(past) => past.text.clone(),
        Expr::Healthy(process) => format!("healthy({})", model[*process].name),
        other => panic!("{other:?} is not an observable"),
    };
    let row = |values: &Vec<i64>| {
        let terms = observed.iter().zip(values).map(|(o, v)| format!("{} == {v}", name(o)));
        Vec::from_iter(terms).join(" && ")
    };
    let rows = Vec::from_iter(rows.map(row).chain(["false".to_owned()]));
    let old = source.lines().find(|line| line.starts_with("goal = ")).unwrap();
    source.replace(old, &format!("goal = '{}'", rows.join(" || ")))
}
