//! A bus like that of `examples/hard/vehicle.toml`, of any size.

use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

/// The nodes send the messages in turn, each to one or two others, who must put out its value.
#[derive(Clone, Copy)]
pub struct Vehicle {
    pub nodes: usize,
    pub messages: usize,
    /// Its `kind`, and how many can strike in a period.
    pub fault: (&'static str, usize),
    pub choices: Choices,
}

/// What synthesis may pick from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Choices {
    /// A `[[protect]]` for each message.
    Patterns,
    /// Slots after each send, with actions that help and actions that do not.
    SlotsForEach,
    /// One entry of slots in each node, which all its messages share.
    SharedSlots,
}

impl Vehicle {
    /// The size of the SAE benchmark.
    pub const SAE: Vehicle =
        Vehicle { nodes: 7, messages: 53, fault: ("message-loss", 1), choices: Choices::Patterns };

    pub fn text(self) -> String {
        let Vehicle { nodes, messages, fault: (kind, budget), choices } = self;
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let receivers = Vec::from_iter((0..messages).map(|m| {
            let others = Vec::from_iter((0..nodes).filter(|&node| node != m % nodes));
            let count = if rng.random_ratio(1, 3) { 2 } else { 1 };
            Vec::from_iter(others.sample(&mut rng, count).copied())
        }));
        let (mut goals, mut bus) = (Vec::new(), String::new());
        for (m, to) in receivers.iter().enumerate() {
            let (id, sender) = (0x100 + m, m % nodes);
            goals.extend(to.iter().map(|node| format!("N{node}.o{m} == N{sender}.s{m}")));
            let to = Vec::from_iter(to.iter().map(|node| format!("N{node}.m{m}")));
            bus += &format!("m{m} = {{ id = {id}, from = 'N{sender}.m{m}', to = {to:?} }}\n");
        }
        let mut text = format!(
            "period = '100ms'\ntick = '500us'\nwcet = '100us'\ngoal = {goals:?}\n\
             [network.can]\nbitrate = 1_000_000\n[message]\n{bus}\
             [[fault]]\nkind = '{kind}'\nmax_per_period = {budget}\n"
        );
        if choices == Choices::Patterns {
            text.extend((0..messages).map(|m| format!("[[protect]]\non = 'm{m}'\n")));
        }
        for node in 0..nodes {
            let sent = Vec::from_iter((node..messages).step_by(nodes));
            let received = Vec::from_iter((0..messages).filter(|&m| receivers[m].contains(&node)));
            text += &self.process(node, &sent, &received);
        }
        text
    }

    fn process(self, node: usize, sent: &[usize], received: &[usize]) -> String {
        let (_, budget) = self.fault;
        let mut text = format!("[process.N{node}]\n");
        let mut actions = Vec::new();
        for m in sent {
            text += &format!("inputs.s{m} = 'u16'\nvars.m{m} = 'u16'\n");
            actions.push(format!("{{ do = 'm{m} := s{m}', window = ['0ms', '20ms'] }}"));
            actions.push(format!("{{ do = 'send m{m}', window = ['0ms', '20ms'] }}"));
            if self.choices == Choices::SlotsForEach {
                let pool = format!("'m{m} := 0', 'if m{m} != 0 then send m{m}', 'send m{m}'");
                actions.push(format!("{{ slots = {}, pool = [{pool}] }}", budget + 1));
            }
        }
        if self.choices == Choices::SharedSlots {
            let pool = Vec::from_iter(sent.iter().map(|m| format!("send m{m}")));
            actions.push(format!("{{ slots = {}, pool = {pool:?} }}", budget * sent.len() + 1));
        }
        for m in received {
            text += &format!("vars.m{m} = 'u16'\noutputs.o{m} = 'u16'\n");
            actions.push(format!("{{ do = 'o{m} := m{m}', window = ['90ms', '100ms'] }}"));
        }
        text + &format!("actions = [\n  {},\n]\n", actions.join(",\n  "))
    }
}
