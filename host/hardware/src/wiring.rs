//! Joins boards that have booted into a rig: with the gateway between their CAN segments, or with
//! a listener on each bus that they share.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use embedded_can::Id;
use holdfast_firmware::Image;
use holdfast_model::{ClosedModel, NetworkId, ProcessId, Time};
use holdfast_rig::physical::{
    Interface, Listener, PhysicalBoard, PhysicalRig, ReferenceLimit, RestartMethod, RoundTrips,
    Segment, SocketPort, Switch,
};
use holdfast_rig::{RigError, SharedBus};

use crate::boot::{POWER_CUT, RESET_PULSE};
use crate::{Board, BootError, Loader, Wiring};

/// For a board that has just sent its boot record.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// What a report has to say about a run in which boards can stop.
const HOW_BOARDS_STOP: &str = "a board stops because its firmware is asked to, exactly at the \
    planned point; an adapter acknowledges its frames, even when all other boards are down";

impl Loader<'_> {
    /// Boots `boards`, one for each process of `model` in order. `name` is the rig file's.
    pub fn start(
        &self,
        name: &str,
        boards: &[Board],
        model: &ClosedModel,
    ) -> Result<PhysicalRig, BootError> {
        let can_stop = model.process_ids().any(|process| model.can_stop(process));
        let is_shared = boards.iter().any(|board| board.entry.wiring == Wiring::Shared);
        let with_images = Vec::from_iter(boards.iter().zip(&self.project.images));
        let (mut connected, mut descriptions) = (Vec::new(), Vec::new());
        for (&(board, image), booted) in with_images.iter().zip(self.boot_all(&with_images)?) {
            let wired = board.can.as_ref().zip(model.network_of(image.process));
            let segment = wired.filter(|_| !is_shared).map(|(interface, network)| {
                open_segment(model, image.process, network, board, interface)
            });
            let physical = PhysicalBoard {
                serial: Rc::clone(&board.serial),
                boot_record: booted.record,
                segment: segment.transpose().map_err(|error| board.error(error))?,
                restart_method: self.restart_method(board, image, can_stop)?,
            };
            descriptions.push(describe(board, image, &physical, can_stop));
            connected.push(physical);
        }
        let mut listeners = Vec::new();
        for bus in shared_buses(model).into_iter().filter(|_| is_shared) {
            let (listener, description) = open_listener(boards, bus)?;
            listeners.push(listener);
            descriptions.push(description);
        }
        descriptions.extend(can_stop.then(|| HOW_BOARDS_STOP.to_owned()));
        let description = format!("on the rig {name}: {}", descriptions.join("; "));
        Ok(PhysicalRig::new(description, connected).with_listeners(listeners))
    }

    /// A reset line is the quickest. A power cut comes late, as it can take the serial port too.
    fn restart_method(
        &self,
        board: &Board,
        image: &Image,
        can_stop: bool,
    ) -> Result<RestartMethod, BootError> {
        let line = |name, switch: &Rc<RefCell<Switch>>, pulse| {
            let switch = Rc::clone(switch);
            let set_running = Box::new(move |level| switch.borrow_mut().set_running(level));
            RestartMethod::Line { name, set_running, pulse }
        };
        Ok(match (&board.reset, board.probe.clone(), &board.power) {
            (Some(switch), _, _) => line("reset", switch, RESET_PULSE),
            (None, Some(probe), _) => {
                let image = self.load(board, image)?;
                RestartMethod::Probe(Arc::new(move || {
                    holdfast_flash::restart(&probe, &image).map_err(|error| error.to_string())
                }))
            }
            (None, None, Some(switch)) => line("power", switch, POWER_CUT),
            // Only the firmware of a model in which a process can stop acts on the record.
            (None, None, None) if can_stop || board.entry.is_emulated => RestartMethod::Record,
            (None, None, None) => RestartMethod::Button,
        })
    }
}

/// The references on `network`, none of which may be delayed by more than `longest_delay`.
pub fn reference_limit(
    model: &ClosedModel,
    network: NetworkId,
    longest_delay: Duration,
) -> ReferenceLimit {
    let ids = model.time_keepers(network).iter().map(|keeper| keeper.id).collect();
    ReferenceLimit { ids, longest_delay }
}

/// Each network of `model` that has a process on it, as a bus that their boards share.
pub fn shared_buses(model: &ClosedModel) -> Vec<SharedBus> {
    let bus = |network: NetworkId| {
        let members =
            model.process_ids().filter(|&process| model.network_of(process) == Some(network));
        SharedBus {
            bus: network.0,
            bitrate: model[network].bitrate,
            boards: members.map(|process| (process.0, ids_sent(model, process, network))).collect(),
            background: model[network].background.iter().map(|frame| frame.id).collect(),
        }
    };
    model.network_ids().map(bus).filter(|bus| !bus.boards.is_empty()).collect()
}

fn ids_sent(model: &ClosedModel, process: ProcessId, network: NetworkId) -> Vec<Id> {
    let messages = model.message_ids().filter(|&message| model.sender(message) == process);
    let keepers = model.time_keepers(network).into_iter();
    let references = keepers.filter(|keeper| keeper.process == process).map(|keeper| keeper.id);
    messages.map(|message| model[message].id).chain(references).collect()
}

/// Each board has to answer through the one adapter, which shows that they are all on its bus.
fn open_listener(
    boards: &[Board],
    bus: SharedBus,
) -> Result<(Listener<SocketPort>, String), BootError> {
    let members = Vec::from_iter(bus.boards.iter().map(|&(index, _)| &boards[index]));
    let interface = members[0].can.as_ref().expect("a board on a network has an interface");
    let port = interface.open(members.iter().any(|board| board.entry.is_emulated));
    let mut port = port.map_err(|error| members[0].error(error))?;
    let mut latency = Duration::ZERO;
    for board in &members {
        let measured =
            RoundTrips::measure(&board.serial, &mut port, Some(bus.bitrate), ANSWER_TIMEOUT);
        let measured = measured.map_err(|error| board.error(error))?;
        latency = latency.max(board.entry.latency).max(measured.latency());
    }
    let names = Vec::from_iter(members.iter().map(|board| board.entry.name.as_str())).join(", ");
    let shown = Time::from_micros(latency.as_micros() as u64);
    let description = format!(
        "{} listens to the shared bus of {names}, with a latency of {shown}",
        interface.name()
    );
    Ok((Listener::new(port, latency, bus), description))
}

fn open_segment(
    model: &ClosedModel,
    process: ProcessId,
    network: NetworkId,
    board: &Board,
    interface: &Interface,
) -> Result<Segment<SocketPort>, RigError> {
    let (mut port, bitrate) = (interface.open(board.entry.is_emulated)?, model[network].bitrate);
    let measured = RoundTrips::measure(&board.serial, &mut port, Some(bitrate), ANSWER_TIMEOUT)?;
    Ok(Segment {
        port,
        bus: network.0,
        bitrate,
        ids: ids_sent(model, process, network),
        latency: board.entry.latency.max(measured.latency()),
        references: reference_limit(model, network, Duration::from(model.clock_skew) / 2),
    })
}

fn describe(board: &Board, image: &Image, physical: &PhysicalBoard, can_stop: bool) -> String {
    let kind = if board.entry.is_emulated { "emulated" } else { "real" };
    let mut details = vec![image.board.clone()];
    details.extend(board.probe.iter().map(|probe| format!("through {probe}")));
    if let Some((interface, segment)) = board.can.as_ref().zip(physical.segment.as_ref()) {
        let latency = Time::from_micros(segment.latency.as_micros() as u64);
        details.push(format!("on {} with a latency of {latency}", interface.name()));
    }
    details.extend(can_stop.then(|| format!("restarted by {}", physical.restart_method)));
    format!("{} is {kind} ({})", board.entry.name, details.join(", "))
}
