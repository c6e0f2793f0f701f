//! Joins boards that have booted into a rig, with the gateway between their CAN segments.

use std::rc::Rc;

use holdfast_firmware::Image;
use holdfast_model::{ClosedModel, ProcessId};
use holdfast_rig::physical::{PhysicalBoard, PhysicalRig, Segment, SocketPort};

use crate::{Board, BootError, Loader};

impl Loader<'_> {
    /// Boots `boards`, one for each process of `model` in order. `name` is the rig file's.
    pub fn start(
        &self,
        name: &str,
        boards: &[Board],
        model: &ClosedModel,
    ) -> Result<PhysicalRig, BootError> {
        let boards = Vec::from_iter(boards.iter().zip(&self.project.images));
        let (mut connected, mut descriptions) = (Vec::new(), Vec::new());
        for (&(board, image), booted) in boards.iter().zip(self.boot_all(&boards)?) {
            connected.push(PhysicalBoard {
                serial: Rc::clone(&board.serial),
                boot_record: booted.record,
                segment: segment(model, image.process, board)?,
            });
            descriptions.push(describe(board, image));
        }
        Ok(PhysicalRig::new(format!("on the rig {name}: {}", descriptions.join("; ")), connected))
    }
}

fn segment(
    model: &ClosedModel,
    process: ProcessId,
    board: &Board,
) -> Result<Option<Segment<SocketPort>>, BootError> {
    let (Some(interface), Some(network)) = (&board.can, model.network_of(process)) else {
        return Ok(None);
    };
    let messages = model.message_ids().filter(|&message| model.sender(message) == process);
    let reference = model.clock_sync(network).filter(|sync| sync.master == process);
    Ok(Some(Segment {
        port: interface.open(board.entry.is_emulated).map_err(|error| board.error(error))?,
        bus: network.0,
        bitrate: model[network].bitrate,
        ids: messages
            .map(|message| model[message].id)
            .chain(reference.map(|sync| sync.id))
            .collect(),
        latency: board.entry.latency,
    }))
}

fn describe(board: &Board, image: &Image) -> String {
    let kind = if board.entry.is_emulated { "emulated" } else { "real" };
    let probe = board.probe.iter().map(|probe| format!(", through {probe}"));
    let can = board.can.iter().map(|interface| format!(", on {}", interface.name()));
    format!(
        "{} is {kind} ({}{})",
        board.entry.name,
        image.board,
        probe.chain(can).collect::<String>()
    )
}
