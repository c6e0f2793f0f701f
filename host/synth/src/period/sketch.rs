//! Everything that could happen in a period, numbered: actions, frames, deliveries and faults.

use std::collections::BTreeSet;
use std::ops::Range;

use holdfast_model::{
    Action, ActionId, Effect, FaultKind, MessageId, Model, Operand, ProcessId, Role, Step, Target,
    VarId,
};

use crate::limits::Stop;

/// The order of a period is kept as a square matrix of events.
const MAX_EVENTS: usize = 8192;
const MAX_PAIRS: usize = 1 << 20;

/// By node, which of its candidates runs. `None` leaves a slot empty.
pub(crate) type Picks = Vec<Option<usize>>;

/// A place for one action: an action of the model, or one slot.
pub(crate) struct Node<'m> {
    pub(crate) process: ProcessId,
    pub(crate) step: usize,
    pub(crate) candidates: &'m [Action],
    pub(crate) is_slot: bool,
    /// The frames that its candidates could send.
    pub(crate) frames: Range<usize>,
}

pub(crate) struct Frame {
    pub(crate) node: usize,
    pub(crate) message: MessageId,
    pub(crate) deliveries: Range<usize>,
}

pub(crate) struct Delivery {
    pub(crate) frame: usize,
    pub(crate) destination: VarId,
}

/// What one occurrence of a fault does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Strike {
    Lose { frame: usize },
    Miss { delivery: usize },
    Corrupt { frame: usize },
    Misread { node: usize, input: VarId },
}

/// A place where one `[[fault]]` can strike.
pub(crate) struct Site {
    pub(crate) fault: usize,
    pub(crate) strike: Strike,
}

/// An *event* is a node or a delivery. Nodes are numbered first, process by process.
pub(crate) struct Sketch<'m> {
    pub(crate) model: &'m Model,
    pub(crate) nodes: Vec<Node<'m>>,
    /// By process, its nodes.
    pub(crate) programs: Vec<Range<usize>>,
    pub(crate) frames: Vec<Frame>,
    pub(crate) deliveries: Vec<Delivery>,
    /// By variable, the deliveries that write it, in the order of their frames.
    pub(crate) incoming: Vec<Vec<usize>>,
    /// By variable, the nodes that could read or write it. Only against these does the moment of
    /// a delivery matter.
    pub(crate) observers: Vec<Vec<usize>>,
    /// Pairs of deliveries of different messages to one variable, sorted.
    pub(crate) rivals: Vec<(usize, usize)>,
    pub(crate) sites: Vec<Site>,
}

impl<'m> Sketch<'m> {
    pub(crate) fn new(model: &'m Model) -> Result<Sketch<'m>, Stop> {
        let mut sketch = Sketch {
            model,
            nodes: Vec::new(),
            programs: Vec::new(),
            frames: Vec::new(),
            deliveries: Vec::new(),
            incoming: vec![Vec::new(); model.variables.len()],
            observers: vec![Vec::new(); model.variables.len()],
            rivals: Vec::new(),
            sites: Vec::new(),
        };
        for process in model.process_ids() {
            let first = sketch.nodes.len();
            for (index, step) in model[process].steps.iter().enumerate() {
                for _ in (0..step.capacity()).filter(|_| !step.candidates().is_empty()) {
                    sketch.add_node(process, index, step);
                    sketch.check_size()?;
                }
            }
            sketch.programs.push(first..sketch.nodes.len());
        }
        sketch.rivals.sort_unstable();
        Ok(sketch)
    }

    fn check_size(&self) -> Result<(), Stop> {
        if self.events() > MAX_EVENTS {
            Err(Stop::Beyond(format!("a period has more than {MAX_EVENTS} actions and deliveries")))
        } else if self.rivals.len() + self.sites.len() > MAX_PAIRS {
            Err(Stop::Beyond(format!("a period has more than {MAX_PAIRS} races and fault sites")))
        } else {
            Ok(())
        }
    }

    fn add_node(&mut self, process: ProcessId, index: usize, step: &'m Step) {
        let (node, first_frame) = (self.nodes.len(), self.frames.len());
        let statements = || step.candidates().iter().map(|action| &action.statement);
        for message in statements().flat_map(|s| s.sends()).collect::<BTreeSet<_>>() {
            self.add_frame(node, message);
        }
        let read = statements().flat_map(|statement| statement.operands()).map(Operand::var);
        let moved = statements().filter_map(|statement| match statement.effect {
            Effect::Assign(var, _) => Some(var),
            Effect::Send(message) => Some(self.model[message].source),
            Effect::Recv(_) | Effect::Skip => None,
        });
        for var in read.chain(moved).collect::<BTreeSet<_>>() {
            self.observers[var.0].push(node);
            if self.model[var].role == Role::Input {
                let strike = Strike::Misread { node, input: var };
                self.add_sites(FaultKind::InputError, Target::Input(var), strike);
            }
        }
        self.nodes.push(Node {
            process,
            step: index,
            candidates: step.candidates(),
            is_slot: matches!(step, Step::Slots(_)),
            frames: first_frame..self.frames.len(),
        });
    }

    fn add_frame(&mut self, node: usize, message: MessageId) {
        let (frame, first) = (self.frames.len(), self.deliveries.len());
        let (target, destinations) = (Target::Message(message), &self.model[message].destinations);
        self.frames.push(Frame { node, message, deliveries: first..first + destinations.len() });
        self.add_sites(FaultKind::MessageLoss, target, Strike::Lose { frame });
        self.add_sites(FaultKind::MessageCorruption, target, Strike::Corrupt { frame });
        for (delivery, &destination) in (first..).zip(destinations) {
            self.deliveries.push(Delivery { frame, destination });
            self.add_sites(FaultKind::ReceiverLoss, target, Strike::Miss { delivery });
            for &other in &self.incoming[destination.0] {
                if self.frame_of(other).message != message {
                    self.rivals.push((other, delivery));
                }
            }
            self.incoming[destination.0].push(delivery);
        }
    }

    fn add_sites(&mut self, kind: FaultKind, target: Target, strike: Strike) {
        for (index, fault) in self.model.faults.iter().enumerate() {
            if fault.kind == kind && fault.can_strike(target) {
                self.sites.push(Site { fault: index, strike });
            }
        }
    }

    pub(crate) fn events(&self) -> usize {
        self.nodes.len() + self.deliveries.len()
    }

    pub(crate) fn event_of(&self, delivery: usize) -> usize {
        self.nodes.len() + delivery
    }

    /// The delivery that `event` is, unless it is a node.
    pub(crate) fn delivery_at(&self, event: usize) -> Option<usize> {
        event.checked_sub(self.nodes.len())
    }

    pub(crate) fn frame_of(&self, delivery: usize) -> &Frame {
        &self.frames[self.deliveries[delivery].frame]
    }

    pub(crate) fn frame_sent(&self, node: usize, message: MessageId) -> usize {
        let mut frames = self.nodes[node].frames.clone();
        frames.find(|&frame| self.frames[frame].message == message).expect("a candidate sends it")
    }

    pub(crate) fn observers_of(&self, delivery: usize) -> &[usize] {
        &self.observers[self.deliveries[delivery].destination.0]
    }

    /// The deliveries of the same message to the same receiver that are sent earlier, last first.
    pub(crate) fn queued_before(&self, delivery: usize) -> impl Iterator<Item = usize> {
        let message = self.frame_of(delivery).message;
        let queue = self.incoming[self.deliveries[delivery].destination.0].iter().copied().rev();
        queue.filter(move |&other| other < delivery && self.frame_of(other).message == message)
    }

    /// The picks that leave every slot empty. Without slots there are no others.
    pub(crate) fn no_picks(&self) -> Picks {
        self.nodes.iter().map(|node| (!node.is_slot).then_some(0)).collect()
    }

    pub(crate) fn picked(&self, picks: &Picks, node: usize) -> Option<&'m Action> {
        picks[node].map(|candidate| &self.nodes[node].candidates[candidate])
    }

    /// Each node that runs an action, with that action.
    pub(crate) fn all_picked(&self, picks: &Picks) -> impl Iterator<Item = (usize, &'m Action)> {
        (0..self.nodes.len()).filter_map(|node| Some((node, self.picked(picks, node)?)))
    }

    pub(crate) fn slots(&self) -> usize {
        self.nodes.iter().filter(|node| node.is_slot).count()
    }

    pub(crate) fn count_picks(&self, picks: &Picks) -> usize {
        self.nodes.iter().zip(picks).filter(|(node, pick)| node.is_slot && pick.is_some()).count()
    }

    /// The action that `node` is, in a model without slots.
    pub(crate) fn action_id(&self, node: usize) -> ActionId {
        ActionId { process: self.nodes[node].process, index: self.nodes[node].step }
    }

    /// Names a node of a model without slots: ``A's action 2 (`send m`)``.
    pub(crate) fn describe(&self, node: usize) -> String {
        let Node { process, step, candidates, .. } = self.nodes[node];
        format!("{}'s action {} (`{}`)", self.model[process].name, step + 1, candidates[0].text)
    }

    /// The model with `picks` in place of its slots, and each computed `wcmtt` counting only the
    /// frames that are left.
    pub(crate) fn resolve(&self, picks: &Picks) -> Model {
        let mut model = self.model.clone();
        for (process, program) in model.processes.iter_mut().zip(&self.programs) {
            let actions = program.clone().filter_map(|node| self.picked(picks, node));
            process.steps = actions.cloned().map(Step::Action).collect();
        }
        for message in self.model.message_ids().filter(|&m| self.model[m].wcmtt_is_computed) {
            model.messages[message.0].wcmtt = model.response_time(message);
        }
        model
    }
}
