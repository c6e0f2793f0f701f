//! All that the allowed patterns add to a model, under names that are free and in one order.

use std::collections::BTreeMap;

use holdfast_model::{Model, ProcessId, Protected};

use crate::Error;
use crate::instance::{Instance, LONGEST_NAME_PART, Message, Slots, Variable};
use crate::pattern::Place;
use crate::places::{self, Reach};
use crate::request::Request;

#[derive(Default)]
pub(crate) struct Additions {
    pub variables: Vec<Variable>,
    pub messages: Vec<Message>,
    slots: BTreeMap<(ProcessId, usize), BTreeMap<Place, Vec<Slots>>>,
    /// For each target and pattern, how many prefixes are known to be taken.
    taken: BTreeMap<(Protected, String), usize>,
}

impl Additions {
    pub(crate) fn new(model: &Model, requests: &[Request], reach: Reach) -> Result<Self, Error> {
        let mut additions = Additions::default();
        for request in requests {
            let parties = &places::parties(model, request.on, reach);
            for &pattern in &request.patterns {
                let mut instance =
                    Instance { model, request, pattern, parties, reach, prefix: String::new() };
                if instance.applies()? {
                    additions.declare(&mut instance)?;
                    additions.place(&instance)?;
                }
            }
        }
        Ok(additions)
    }

    /// By process and gap, the slots in order.
    pub(crate) fn slots(&self) -> impl DoubleEndedIterator<Item = (ProcessId, usize, Vec<&Slots>)> {
        self.slots.iter().map(|(&(process, gap), places)| {
            let mut ordered = Vec::new();
            for (&place, slots) in places {
                ordered.extend(slots);
                // If two processes both answer before they ask, each waits for the other.
                if place == Place::Use {
                    let sends = places.get(&Place::Send).into_iter().flatten();
                    ordered.extend(sends.filter(|slots| slots.is_reply));
                }
            }
            (process, gap, ordered)
        })
    }

    /// Adds the variables and messages, under the first prefix with which their names are free.
    fn declare(&mut self, instance: &mut Instance) -> Result<(), Error> {
        let Instance { model, request, .. } = *instance;
        let stem = match request.on {
            Protected::Message(message) => &model[message].name,
            Protected::Input(input) => &model[input].name,
        };
        let stem = &stem[..stem.len().min(LONGEST_NAME_PART)];
        let taken = self.taken.entry((request.on, instance.pattern.name().to_owned())).or_default();
        for attempt in *taken + 1.. {
            instance.prefix =
                if attempt == 1 { format!("{stem}_") } else { format!("{stem}_{attempt}_") };
            let (variables, messages) = (instance.variables()?, instance.messages()?);
            let variable_clashes = |new: &Variable| {
                let own = model.variables.iter().map(|old| (old.process, &old.name));
                let added = self.variables.iter().map(|old| (old.process, &old.name));
                own.chain(added).any(|old| old == (new.process, &new.name))
            };
            let message_clashes = |new: &Message| {
                let own = model.messages.iter().map(|old| &old.name);
                own.chain(self.messages.iter().map(|old| &old.name)).any(|old| *old == new.name)
            };
            if !variables.iter().any(variable_clashes) && !messages.iter().any(message_clashes) {
                *taken = attempt - 1;
                self.variables.extend(variables);
                self.messages.extend(messages);
                break;
            }
        }
        Ok(())
    }

    fn place(&mut self, instance: &Instance) -> Result<(), Error> {
        for party in instance.parties {
            for site in &party.sites {
                let sequence = instance.slots(party, site)?;
                if sequence.is_empty() {
                    continue;
                }
                for &gap in &site.gaps {
                    let places = self.slots.entry((party.process, gap)).or_default();
                    merge(places.entry(site.place).or_default(), &sequence);
                }
            }
        }
        Ok(())
    }
}

/// Makes `sequence` a subsequence of `slots`, sharing the entries that are there already.
fn merge(slots: &mut Vec<Slots>, sequence: &[Slots]) {
    let mut next = 0;
    for new in sequence {
        let is_same = |old: &Slots| {
            (&old.statement, old.wcet, old.rate) == (&new.statement, new.wcet, new.rate)
        };
        next = slots[next..].iter().position(is_same).map_or(slots.len(), |skip| next + skip);
        match slots.get_mut(next) {
            Some(old) => old.count = old.count.max(new.count),
            None => slots.push(new.clone()),
        }
        next += 1;
    }
}
