//! Chooses where the firmware runs, and starts it there.

use std::path::PathBuf;
use std::rc::Rc;

use clap::ValueEnum;
use holdfast_campaign::{GatewayDelay, Setting};
use holdfast_firmware::{Image, Target};
use holdfast_flash::FlashOptions;
use holdfast_model::{ClosedModel, Model, ProcessId};
use holdfast_rig::physical::{PhysicalBoard, PhysicalRig, Segment, SocketPort};
use holdfast_rig::{BoardClock, BoardSetup, Debugger, EmulatedRig, Qemu, Rig};

use super::boot;
use super::file::RigFile;
use super::hardware::{Seat, Survey};
use crate::answer::Failure;
use crate::firmware::{Firmware, Platform};
use crate::stretch::Stretch;
use crate::terminal;

#[derive(Debug, clap::Args)]
pub(crate) struct RigArgs {
    /// Run on the boards that this rig file describes, instead of QEMU
    #[arg(long, value_name = "FILE")]
    pub rig: Option<PathBuf>,
    /// Where to run instead if part of the rig is missing or in use
    #[arg(long, value_enum, value_name = "WHERE", requires = "rig")]
    pub fallback: Option<Fallback>,
    #[command(flatten)]
    pub stretch: Stretch,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Fallback {
    Qemu,
}

/// Where a run is to take place. If that is a rig, it is held for as long as this is.
pub(crate) struct Testbed {
    /// An error says why nothing can run.
    backend: Result<Backend, String>,
    pub platform: Platform,
    stretch: u32,
    /// Why the rig was given up for QEMU.
    fallback: Option<String>,
}

enum Backend {
    Qemu(Qemu),
    Rig { file: String, seats: Vec<Seat> },
}

impl Testbed {
    /// Fails only on bad input. What is missing is left for [`Testbed::check`], to go in a report.
    pub(crate) fn choose(args: &RigArgs, model: &ClosedModel) -> Result<Testbed, Failure> {
        let qemu = |fallback| Testbed {
            backend: Qemu::find().map(Backend::Qemu).map_err(|error| error.to_string()),
            platform: Target::Qemu.into(),
            stretch: args.stretch.factor,
            fallback,
        };
        let Some(path) = &args.rig else { return Ok(qemu(None)) };
        let file = RigFile::read(path)?;
        require_shared_clocks(model)?;
        let boards = file.boards_for(model)?;
        let backend = match Survey::of(&boards, holdfast_flash::list_probes).into_seats() {
            Ok(seats) => Ok(Backend::Rig { file: file.source.name.clone(), seats }),
            Err(failure) if failure.is_bad_input() => return Err(failure),
            Err(failure) if args.fallback.is_some() => {
                terminal::warning(format!(
                    "running on QEMU, because the rig is not ready\n{}",
                    failure.message
                ));
                return Ok(qemu(Some(failure.message)));
            }
            Err(failure) => Err(failure.message),
        };
        let are_emulated = boards.iter().map(|(entry, _)| entry.is_emulated);
        let platform = Platform::of_rig(model.process_ids().zip(are_emulated));
        Ok(Testbed { backend, platform, stretch: args.stretch.factor, fallback: None })
    }

    pub(crate) fn check(&self) -> Result<(), Failure> {
        self.backend().map(drop)
    }

    /// Only QEMU heeds it.
    #[must_use]
    pub(crate) fn with_debugger(self, debugger: Debugger) -> Testbed {
        let backend = self.backend.map(|backend| match backend {
            Backend::Qemu(qemu) => Backend::Qemu(qemu.with_debugger(debugger)),
            rig @ Backend::Rig { .. } => rig,
        });
        Testbed { backend, ..self }
    }

    /// Boots every board afresh. It may be called again once the rig that it gave has been dropped.
    pub(crate) fn start(
        &self,
        firmware: &Firmware,
        clocks: &[BoardClock],
    ) -> Result<Box<dyn Rig>, Failure> {
        Ok(match self.backend()? {
            Backend::Qemu(qemu) => Box::new(start_emulated(qemu, firmware, clocks)?),
            Backend::Rig { file, seats } => Box::new(start_physical(file, seats, firmware)?),
        })
    }

    /// Writes down where and how `rig` has run.
    pub(crate) fn describe_run(&self, rig: &dyn Rig, setting: &mut Setting) {
        let mut description = rig.description();
        if self.fallback.is_some() {
            description += ", as a fallback: the rig was not ready";
        }
        if self.stretch > 1 {
            description +=
                &format!("; stretched, so every time here is {} times the model's", self.stretch);
        }
        setting.rig = Some(description);
        setting.ran_on = self.backend.as_ref().ok().map(|backend| match backend {
            Backend::Qemu(_) => "qemu",
            Backend::Rig { .. } if self.platform.target == Target::Qemu => "emulated-boards",
            Backend::Rig { .. } if self.platform.emulated.is_empty() => "boards",
            Backend::Rig { .. } => "mixed-boards",
        });
        setting.stretch = Some(self.stretch);
        setting.fallback = self.fallback.clone();
        setting.gateway =
            rig.gateway_delays().filter(|delays| delays.count() > 0).map(GatewayDelay::from);
    }

    fn backend(&self) -> Result<&Backend, Failure> {
        self.backend.as_ref().map_err(Failure::inconclusive)
    }
}

/// Only the emulated rig can start its boards together, and keep them from drifting.
pub(crate) fn require_shared_clocks(model: &Model) -> Result<(), Failure> {
    let mut used = model.process_ids().flat_map(|process| model.networks_of(process));
    let Some(network) = used.find(|&network| model.clock_sync(network).is_none()) else {
        return Ok(());
    };
    Err(Failure::bad_input(format!(
        "boards on network `{}` cannot keep within the model's clock_skew, so it runs only on \
         QEMU; `holdfast check` says what clock_skew would do",
        model[network].name
    )))
}

fn start_emulated(
    qemu: &Qemu,
    firmware: &Firmware,
    clocks: &[BoardClock],
) -> Result<EmulatedRig, Failure> {
    let setup = |(image, &clock)| emulated_board(firmware, image, clock);
    let boards = Vec::from_iter(firmware.project.images.iter().zip(clocks).map(setup));
    let bitrates = Vec::from_iter(firmware.model.networks.iter().map(|network| network.bitrate));
    EmulatedRig::start(qemu.clone(), &boards, &bitrates).map_err(Failure::inconclusive)
}

pub(crate) fn emulated_board(firmware: &Firmware, image: &Image, clock: BoardClock) -> BoardSetup {
    BoardSetup {
        machine: image.qemu_machine.clone(),
        image: firmware.folder().join(&image.file),
        bus: firmware.model.network_of(image.process).map(|network| network.0),
        clock,
    }
}

fn start_physical(file: &str, seats: &[Seat], firmware: &Firmware) -> Result<PhysicalRig, Failure> {
    let boards = Vec::from_iter(seats.iter().zip(&firmware.project.images));
    let booted = boot::boot_all(&boards, firmware, FlashOptions::default())?;
    let (mut connected, mut roster) = (Vec::new(), Vec::new());
    for ((seat, image), booted) in boards.into_iter().zip(booted) {
        connected.push(PhysicalBoard {
            serial: Rc::clone(&seat.serial),
            boot_record: booted.record,
            segment: segment(firmware.model, image.process, seat)?,
        });
        roster.push(describe(seat, image));
    }
    Ok(PhysicalRig::new(format!("on the rig {file}: {}", roster.join("; ")), connected))
}

fn segment(
    model: &ClosedModel,
    process: ProcessId,
    seat: &Seat,
) -> Result<Option<Segment<SocketPort>>, Failure> {
    let (Some(interface), Some(network)) = (&seat.can, model.network_of(process)) else {
        return Ok(None);
    };
    let messages = model.message_ids().filter(|&message| model.sender(message) == process);
    let reference = model.clock_sync(network).filter(|sync| sync.master == process);
    Ok(Some(Segment {
        port: interface.open(seat.entry.is_emulated).map_err(|error| seat.fault(error))?,
        bus: network.0,
        bitrate: model[network].bitrate,
        ids: messages
            .map(|message| model[message].id)
            .chain(reference.map(|sync| sync.id))
            .collect(),
        latency: seat.entry.latency,
    }))
}

fn describe(seat: &Seat, image: &Image) -> String {
    let kind = if seat.entry.is_emulated { "emulated" } else { "real" };
    let probe = seat.probe.iter().map(|probe| format!(", through {probe}"));
    let can = seat.can.iter().map(|interface| format!(", on {}", interface.name()));
    format!(
        "{} is {kind} ({}{})",
        seat.entry.name,
        image.board,
        probe.chain(can).collect::<String>()
    )
}
