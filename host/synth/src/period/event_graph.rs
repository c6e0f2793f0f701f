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

use holdfast_model::can::{FrameTiming, Origin};
use holdfast_model::{
    Action, ActionId, BitField, ByteOrder, FaultKind, Harm, MessageId, Model, ProcessId, Step,
    Target, TargetKind, VarId,
};

use super::phase::Phases;
use super::site::{Occurrence, Site};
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
    /// The sites that say what becomes of it if its process fails.
    pub(crate) details: Range<usize>,
}

pub(crate) struct Frame {
    pub(crate) job: usize,
    pub(crate) message: MessageId,
    pub(crate) deliveries: Range<usize>,
}

/// One frame at one receiver.
pub(crate) struct Delivery {
    pub(crate) frame: usize,
    /// The *inbox*: the first variable that it writes. A frame writes all its destinations at once,
    /// and nothing else writes those of a frame with several. So the first can stand for them all.
    pub(crate) destination: VarId,
    /// Each variable that it writes, after the index of its signal.
    pub(crate) writes: Vec<(usize, VarId)>,
}

/// An *event* is a job or a delivery. Jobs are numbered first, process by process.
pub(crate) struct EventGraph<'m> {
    pub(crate) model: &'m Model,
    pub(crate) jobs: Vec<Job<'m>>,
    /// By process, its jobs.
    pub(crate) programs: Vec<Range<usize>>,
    pub(crate) frames: Vec<Frame>,
    pub(crate) deliveries: Vec<Delivery>,
    /// By variable, its inbox, or itself if no frame writes it.
    pub(crate) inboxes: Vec<VarId>,
    /// By inbox, the deliveries that write it, in the order of their frames.
    pub(crate) incoming: Vec<Vec<usize>>,
    /// By inbox, the jobs that could read or write what it stands for. Only against these does the
    /// moment of a delivery matter.
    pub(crate) observers: Vec<Vec<usize>>,
    /// Pairs of deliveries of different messages to one variable, sorted.
    pub(crate) rivals: Vec<(usize, usize)>,
    pub(crate) sites: Vec<Site>,
    /// The sites that are a [`Site::Failure`].
    failures: Range<usize>,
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
            inboxes: inboxes(model),
            incoming: vec![Vec::new(); model.variables.len()],
            observers: vec![Vec::new(); model.variables.len()],
            rivals: Vec::new(),
            sites: Vec::new(),
            failures: 0..0,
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
        graph.add_failures();
        graph.check_size()?;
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
        let touched = statements().flat_map(|s| s.touches(self.model));
        for inbox in BTreeSet::from_iter(touched.map(|var| self.inboxes[var.0])) {
            self.observers[inbox.0].push(job);
        }
        self.jobs.push(Job {
            process,
            step: index,
            candidates: step.candidates(),
            is_slot: matches!(step, Step::Slots(_)),
            frames: first_frame..self.frames.len(),
            sites: 0..0,
            details: 0..0,
        });
        self.add_sites(job);
    }

    fn add_frame(&mut self, job: usize, message: MessageId) {
        let (model, frame, first) = (self.model, self.frames.len(), self.deliveries.len());
        let receivers = Vec::from_iter(model.receivers(message));
        self.frames.push(Frame { job, message, deliveries: first..first + receivers.len() });
        for (delivery, receiver) in (first..).zip(receivers) {
            let signals = model[message].signals.iter().enumerate();
            let writes = signals.flat_map(|(i, s)| s.destinations.iter().map(move |&var| (i, var)));
            let writes = Vec::from_iter(writes.filter(|&(_, var)| model[var].process == receiver));
            let destination = writes[0].1;
            self.deliveries.push(Delivery { frame, destination, writes });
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
                    TargetKind::Process => continue,
                };
                let harms = fault.harms(model, statement).into_iter();
                sites.extend(harms.map(|harm| Occurrence { fault: index, harm, frame }));
            }
        }
        // Candidates that send the same message, or read the same input, share a site.
        sites.sort_by_key(|site| (site.frame.is_none(), site.frame, site.harm, site.fault));
        sites.dedup();
        self.jobs[job].sites = self.sites.len()..self.sites.len() + sites.len();
        self.sites.extend(sites.into_iter().map(Site::Occurrence));
    }

    fn add_failures(&mut self) {
        let (model, first) = (self.model, self.sites.len());
        for (fault, entry) in model.faults.iter().enumerate() {
            let struck = model.process_ids().filter(|&p| entry.can_strike(Target::Process(p)));
            self.sites.extend(struck.map(|process| Site::Failure { fault, process }));
        }
        self.failures = first..self.sites.len();

        for job in &mut self.jobs {
            let (first, can_stop) = (self.sites.len(), model.can_stop(job.process));
            self.sites.extend(can_stop.then_some(Site::Reached));
            for frame in job.frames.clone().filter(|&f| !self.frames[f].deliveries.is_empty()) {
                if model.can_suffer(job.process, FaultKind::Byzantine) {
                    let lies = [Harm::Forgery, Harm::Silence];
                    self.sites.extend(lies.map(|harm| Site::Lie { frame, harm }));
                }
                self.sites.extend(can_stop.then_some(Site::Queued { frame }));
            }
            job.details = first..self.sites.len();
        }
    }

    /// How many sites a budget pays for. They come first.
    pub(crate) fn charged_sites(&self) -> usize {
        self.failures.end
    }

    /// The sites that the budget of one of the model's `faults` pays for.
    pub(crate) fn sites_of(&self, fault: usize) -> impl Iterator<Item = usize> {
        (0..self.charged_sites()).filter(move |&site| self.sites[site].fault() == Some(fault))
    }

    /// Each site at which a fault can strike what `job` reads or sends.
    pub(crate) fn occurrences(&self, job: usize) -> impl Iterator<Item = (usize, Occurrence)> {
        self.jobs[job].sites.clone().map(|site| match self.sites[site] {
            Site::Occurrence(occurrence) => (site, occurrence),
            _ => unreachable!("a job's own sites are occurrences"),
        })
    }

    /// Each [`Site::Failure`], with its fault and its process.
    pub(crate) fn failure_sites(&self) -> impl Iterator<Item = (usize, usize, ProcessId)> {
        self.failures.clone().map(|site| match self.sites[site] {
            Site::Failure { fault, process } => (site, fault, process),
            _ => unreachable!("the failures are numbered in a row"),
        })
    }

    /// The parts of the wrong value that a site brings: each signal of a frame, or one input.
    pub(super) fn wrong_fields(&self, site: usize) -> Vec<BitField> {
        let Some((harm, frame)) = self.sites[site].harm() else { return Vec::new() };
        match harm {
            Harm::Loss | Harm::LossAt(_) | Harm::Silence => Vec::new(),
            Harm::Corruption | Harm::Forgery => {
                let message = self.frames[frame.expect("it strikes a frame")].message;
                self.model[message].signals.iter().map(|signal| signal.field).collect()
            }
            Harm::WrongInput(input) => {
                vec![BitField { start: 0, order: ByteOrder::Little, ty: self.model[input].ty }]
            }
        }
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

    /// The jobs of each step that has any.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &[Job<'m>]> {
        self.jobs.chunk_by(|a, b| (a.process, a.step) == (b.process, b.step))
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
        let computed = self.model.messages.iter().filter(|message| message.wcmtt_is_computed);
        for network in BTreeSet::from_iter(computed.map(|message| message.network)) {
            for FrameTiming { origin, response, .. } in model.bus_timing(network).frames {
                if let Origin::Message(message) = origin
                    && model[message].wcmtt_is_computed
                {
                    model.messages[message.0].wcmtt =
                        response.unwrap_or_else(|| model.response_time(message));
                }
            }
        }
        model
    }
}

fn inboxes(model: &Model) -> Vec<VarId> {
    let mut inboxes = Vec::from_iter(model.var_ids());
    for message in model.message_ids() {
        for var in model[message].destinations() {
            inboxes[var.0] = model.destination(message, model[var].process).unwrap_or(var);
        }
    }
    inboxes
}
