//! What the proof of a closed model takes on trust, in words.

use std::collections::{BTreeMap, BTreeSet};

use crate::can::{Origin, show_id};
use crate::{ClosedModel, FaultKind, MessageId, Time, count};

impl ClosedModel {
    /// One sentence for each assumption.
    pub fn assumptions(&self) -> Vec<String> {
        let assumed = self.assumes.iter().map(|assume| &assume.text);
        let mut sentences = Vec::from_iter(
            assumed.map(|text| format!("the true inputs satisfy `{text}` (assume)")),
        );
        sentences.extend(self.budget_assumptions());
        sentences.extend(self.board_assumptions());
        sentences.extend(self.wcet_assumptions());
        sentences.push(format!("any two boards' clocks are within {}", self.clock_skew));
        sentences.extend(self.wcmtt_assumptions());
        sentences.extend(self.interval_assumptions());
        sentences.extend(self.input_assumptions());
        for function in self.called_functions() {
            let name = &self[function].name;
            sentences.push(format!("{name} is pure: its arguments alone decide its result"));
        }
        sentences
    }

    fn budget_assumptions(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        for fault in &self.faults {
            let targets = match &fault.on {
                Some(on) => Vec::from_iter(on.iter().map(|&t| self.target_name(t))).join(", "),
                None => format!("any {}", fault.kind.strikes().name()),
            };
            sentences.push(format!("{}, on {targets}", fault.describe_budget()));
        }
        let other = if sentences.is_empty() { "" } else { " other" };
        sentences.push(format!("no{other} fault occurs"));
        sentences
    }

    fn board_assumptions(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        if self.process_ids().any(|process| self.can_stop(process)) {
            sentences.push("every board that no fault stops runs from the first period on");
            sentences.push(
                "a stopped board's outputs are off by the end of that period; a pin keeps its \
                 level, so your hardware must see to this",
            );
        } else {
            sentences.push("every board runs from the first period on");
        }
        if self.process_ids().any(|process| self.can_suffer(process, FaultKind::Byzantine)) {
            sentences.push("a byzantine process keeps the time correctly, and its windows and ids");
        }
        sentences.into_iter().map(str::to_owned).collect()
    }

    fn wcet_assumptions(&self) -> Vec<String> {
        let wcet = |id| self.action(id).wcet;
        let uses = tally(self.action_ids().map(wcet));
        let Some((usual, _)) = uses.into_iter().max_by_key(|&(_, count)| count) else {
            return Vec::new();
        };
        let mut sentences = Vec::new();
        for id in self.action_ids().filter(|&id| wcet(id) != usual) {
            sentences.push(format!("{} runs within {} (wcet)", self.describe(id), wcet(id)));
        }
        let other = if sentences.is_empty() { "" } else { " other" };
        sentences.push(format!("every{other} action runs within {usual} (wcet)"));
        sentences
    }

    /// A computed `wcmtt` is written into the closed model, where it looks like a stated one. So
    /// the analysis is asked again, and any value that it gives counts as computed.
    fn wcmtt_assumptions(&self) -> Vec<String> {
        let mut analysed = BTreeSet::new();
        for frame in self.network_ids().flat_map(|network| self.bus_timing(network).frames) {
            if let Origin::Message(id) = frame.origin
                && frame.response == Some(self[id].wcmtt)
            {
                analysed.insert(id);
            }
        }
        let sentence = |id: MessageId| {
            let (name, wcmtt) = (&self[id].name, self[id].wcmtt);
            let is_computed = self[id].wcmtt_is_computed || analysed.contains(&id);
            let origin = if is_computed { "computed" } else { "stated" };
            format!("a frame of {name} arrives within {wcmtt} ({origin} wcmtt)")
        };
        self.message_ids().map(sentence).collect()
    }

    fn interval_assumptions(&self) -> Vec<String> {
        /// A vehicle's bus can have hundreds, and the closed model marks them all.
        const MOST_NAMED: usize = 5;

        let mut groups = BTreeMap::<(&str, Time), Vec<String>>::new();
        for network in &self.networks {
            for frame in network.background.iter().filter(|frame| frame.is_assumed) {
                let name = frame.name.clone().unwrap_or_else(|| show_id(frame.id));
                groups.entry((&network.name, frame.period)).or_default().push(name);
            }
        }
        let sentence = |((network, interval), mut names): ((&str, Time), Vec<String>)| {
            let more = names.split_off(names.len().min(MOST_NAMED)).len() as u64;
            names.extend((more > 0).then(|| format!("and {}", count(more, "more frame"))));
            format!(
                "on network {network}, a frame with no known interval comes at most once in \
                 {interval} (default interval): {}",
                names.join(", ")
            )
        };
        groups.into_iter().map(sentence).collect()
    }

    fn input_assumptions(&self) -> Vec<String> {
        let reads = tally(self.action_ids().flat_map(|id| self.fresh_reads(id)));
        let reread =
            reads.into_iter().filter(|&(input, count)| count > 1 && self[input].frame.is_none());
        let names = reread.map(|(input, _)| self.qualified_name(input));
        names.map(|name| format!("{name}, when healthy, is steady within a period")).collect()
    }
}

/// How often each item comes.
fn tally<T: Ord>(items: impl Iterator<Item = T>) -> BTreeMap<T, usize> {
    let mut counts = BTreeMap::new();
    for item in items {
        *counts.entry(item).or_default() += 1;
    }
    counts
}
