//! Everything that could happen in a period, numbered: actions, frames, deliveries and faults.
//!
//! The numbers do not depend on the picks or the windows. So one graph serves every candidate of a
//! search, and a counterexample to one candidate can be played against another.
//!
//! ```text
//! A: send m, then 1 slot of `send m`      B: out := m      one message-loss
//!
//! jobs         0: A's send      1: A's slot      2: B's assignment
//! frames       0: m from job 0                   1: m from job 1
//! deliveries   0: frame 0 to B.m (event 3)       1: frame 1 to B.m (event 4)
//! observers    of B.m: job 2
//! sites        0: frame 0 is lost                1: frame 1 is lost
//! ```

use std::collections::BTreeSet;
use std::ops::Range;

use holdfast_model::{
    Action, ActionId, Harm, MessageId, Model, ProcessId, Step, TargetKind, Type, VarId,
};

use super::phase::Phases;
use crate::limits::Stop;

/// The order of a period is kept as a square matrix of events.
const MAX_EVENTS: usize = 8192;
const MAX_PAIRS: usize = 1 << 20;

/// By job, which of its candidates runs. `None` leaves a slot empty.
pub(crate) type Picks = Vec<Option<usize>>;

/// A place for one action: an action of the model, or one slot.
pub(crate) struct Job<'m> {
    pub(crate) process: ProcessId,
    pub(crate) step: usize,
    pub(crate) candidates: &'m [Action],
    pub(crate) is_slot: bool,
    /// The frames that its candidates could send.
    pub(crate) frames: Range<usize>,
    /// Where faults could strike its candidates, or their frames.
    pub(crate) sites: Range<usize>,
}

pub(crate) struct Frame {
    pub(crate) job: usize,
    pub(crate) message: MessageId,
    pub(crate) deliveries: Range<usize>,
}

pub(crate) struct Delivery {
    pub(crate) frame: usize,
    pub(crate) destination: VarId,
}

/// A place where one `[[fault]]` can strike.
#[derive(PartialEq)]
pub(crate) struct FaultSite {
    pub(crate) fault: usize,
    pub(crate) harm: Harm,
    /// The frame that is struck, if it is a frame.
    pub(crate) frame: Option<usize>,
    /// The type of the wrong value, if the harm brings one.
    pub(crate) value_type: Option<Type>,
}

/// An *event* is a job or a delivery. Nodes are numbered first, process by process.
pub(crate) struct EventGraph<'m> {
    pub(crate) model: &'m Model,
    pub(crate) jobs: Vec<Job<'m>>,
    /// By process, its jobs.
    pub(crate) programs: Vec<Range<usize>>,
    pub(crate) frames: Vec<Frame>,
    pub(crate) deliveries: Vec<Delivery>,
    /// By variable, the deliveries that write it, in the order of their frames.
    pub(crate) incoming: Vec<Vec<usize>>,
    /// By variable, the jobs that could read or write it. Only against these does the moment of
    /// a delivery matter.
    pub(crate) observers: Vec<Vec<usize>>,
    /// Pairs of deliveries of different messages to one variable, sorted.
    pub(crate) rivals: Vec<(usize, usize)>,
    pub(crate) sites: Vec<FaultSite>,
    pub(super) phases: Phases,
}

impl<'m> EventGraph<'m> {
    pub(crate) fn new(model: &'m Model) -> Result<EventGraph<'m>, Stop> {
        let mut graph = EventGraph {
            model,
            jobs: Vec::new(),
            programs: Vec::new(),
            frames: Vec::new(),
            deliveries: Vec::new(),
            incoming: vec![Vec::new(); model.variables.len()],
            observers: vec![Vec::new(); model.variables.len()],
            rivals: Vec::new(),
            sites: Vec::new(),
            phases: Phases::new(model),
        };
        for process in model.process_ids() {
            let first = graph.jobs.len();
            for (index, step) in model[process].steps.iter().enumerate() {
                for _ in (0..step.capacity()).filter(|_| !step.candidates().is_empty()) {
                    graph.add_job(process, index, step);
                    graph.check_size()?;
                }
            }
            graph.programs.push(first..graph.jobs.len());
        }
        graph.rivals.sort_unstable();
        Ok(graph)
    }

    fn check_size(&self) -> Result<(), Stop> {
        if self.events() > MAX_EVENTS {
            Err(Stop::TooHard(format!(
                "a period has more than {MAX_EVENTS} actions and deliveries"
            )))
        } else if self.rivals.len() + self.sites.len() > MAX_PAIRS {
            Err(Stop::TooHard(format!("a period has more than {MAX_PAIRS} races and fault sites")))
        } else {
            Ok(())
        }
    }

    fn add_job(&mut self, process: ProcessId, index: usize, step: &'m Step) {
        let (job, first_frame) = (self.jobs.len(), self.frames.len());
        let statements = || step.candidates().iter().map(|action| &action.statement);
        for message in statements().flat_map(|s| s.sends()).collect::<BTreeSet<_>>() {
            self.add_frame(job, message);
        }
        for var in statements().flat_map(|s| s.touches(self.model)).collect::<BTreeSet<_>>() {
            self.observers[var.0].push(job);
        }
        self.jobs.push(Job {
            process,
            step: index,
            candidates: step.candidates(),
            is_slot: matches!(step, Step::Slots(_)),
            frames: first_frame..self.frames.len(),
            sites: 0..0,
        });
        self.add_sites(job);
    }

    fn add_frame(&mut self, job: usize, message: MessageId) {
        let (frame, first) = (self.frames.len(), self.deliveries.len());
        let destinations = &self.model[message].signals[0].destinations;
        self.frames.push(Frame { job, message, deliveries: first..first + destinations.len() });
        for (delivery, &destination) in (first..).zip(destinations) {
            self.deliveries.push(Delivery { frame, destination });
            for &other in &self.incoming[destination.0] {
                if self.frame_of(other).message != message {
                    self.rivals.push((other, delivery));
                }
            }
            self.incoming[destination.0].push(delivery);
        }
    }

    fn add_sites(&mut self, job: usize) {
        let (model, mut sites) = (self.model, Vec::new());
        for statement in self.jobs[job].candidates.iter().map(|action| &action.statement) {
            for (index, fault) in model.faults.iter().enumerate() {
                let frame = match fault.kind.strikes() {
                    TargetKind::Message => statement.sends().map(|m| self.frame_sent(job, m)),
                    TargetKind::Input => None,
                    holdfast_model::TargetKind::Process => todo!(),
                };
                sites.extend(fault.harms(model, statement).into_iter().map(|harm| {
                    let value_type = harm.value_type(model, statement);
                    FaultSite { fault: index, harm, frame, value_type }
                }));
            }
        }
        // Candidates that send the same message, or read the same input, share a site.
        sites.sort_by_key(|site| (site.frame.is_none(), site.frame, site.harm, site.fault));
        sites.dedup();
        self.jobs[job].sites = self.sites.len()..self.sites.len() + sites.len();
        self.sites.extend(sites);
    }

    /// The sites of one of the model's `faults`.
    pub(crate) fn sites_of(&self, fault: usize) -> impl Iterator<Item = usize> {
        (0..self.sites.len()).filter(move |&site| self.sites[site].fault == fault)
    }

    pub(crate) fn events(&self) -> usize {
        self.jobs.len() + self.deliveries.len()
    }

    pub(crate) fn event_of(&self, delivery: usize) -> usize {
        self.jobs.len() + delivery
    }

    /// The delivery that `event` is, unless it is a job.
    pub(crate) fn delivery_at(&self, event: usize) -> Option<usize> {
        event.checked_sub(self.jobs.len())
    }

    pub(crate) fn frame_of(&self, delivery: usize) -> &Frame {
        &self.frames[self.deliveries[delivery].frame]
    }

    pub(crate) fn frame_sent(&self, job: usize, message: MessageId) -> usize {
        let mut frames = self.jobs[job].frames.clone();
        frames.find(|&frame| self.frames[frame].message == message).expect("a candidate sends it")
    }

    pub(crate) fn receiver_of(&self, delivery: usize) -> ProcessId {
        self.model[self.deliveries[delivery].destination].process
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
        self.jobs.iter().map(|job| (!job.is_slot).then_some(0)).collect()
    }

    pub(crate) fn picked(&self, picks: &Picks, job: usize) -> Option<&'m Action> {
        picks[job].map(|candidate| &self.jobs[job].candidates[candidate])
    }

    /// Each job that runs an action, with that action.
    pub(crate) fn all_picked(&self, picks: &Picks) -> impl Iterator<Item = (usize, &'m Action)> {
        (0..self.jobs.len()).filter_map(|job| Some((job, self.picked(picks, job)?)))
    }

    pub(crate) fn slots(&self) -> usize {
        self.jobs.iter().filter(|job| job.is_slot).count()
    }

    pub(crate) fn count_picks(&self, picks: &Picks) -> usize {
        self.jobs.iter().zip(picks).filter(|(job, pick)| job.is_slot && pick.is_some()).count()
    }

    /// The action that `job` is, in a model without slots.
    pub(crate) fn action_id(&self, job: usize) -> ActionId {
        ActionId { process: self.jobs[job].process, index: self.jobs[job].step }
    }

    /// Names a job of a model without slots: ``A's action 2 (`send m`)``.
    pub(crate) fn describe(&self, job: usize) -> String {
        let Job { process, step, candidates, .. } = self.jobs[job];
        format!("{}'s action {} (`{}`)", self.model[process].name, step + 1, candidates[0].text)
    }

    /// The model with `picks` in place of its slots, and each computed `wcmtt` counting only the
    /// frames that are left.
    pub(crate) fn resolve(&self, picks: &Picks) -> Model {
        let mut model = self.model.clone();
        for (process, program) in model.processes.iter_mut().zip(&self.programs) {
            let actions = program.clone().filter_map(|job| self.picked(picks, job));
            process.steps = actions.cloned().map(Step::Action).collect();
        }
        for message in self.model.message_ids().filter(|&m| self.model[m].wcmtt_is_computed) {
            model.messages[message.0].wcmtt = model.response_time(message);
        }
        model
    }
}
