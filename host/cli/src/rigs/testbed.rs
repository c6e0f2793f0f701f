//! Chooses where the firmware runs, and starts it there.

use std::path::PathBuf;

use clap::ValueEnum;
use holdfast_campaign::{GatewayDelay, Setting};
use holdfast_firmware::{Image, Target};
use holdfast_flash::FlashOptions;
use holdfast_hardware::Board;
use holdfast_model::ClosedModel;
use holdfast_rig::{BoardClock, BoardSetup, Debugger, EmulatedRig, Qemu, Rig};

use super::exact::{self, ExactArgs};
use super::hardware::{RigSource, open_boards, require_shared_clocks, with_loader};
use crate::answer::Failure;
use crate::firmware::{Firmware, Platform};
use crate::stretch::Stretch;
use crate::{interrupt, terminal};

#[derive(Debug, clap::Args)]
pub(crate) struct RigArgs {
    /// The emulator to run on
    #[arg(long, value_enum, value_name = "NAME", default_value_t, conflicts_with = "rig")]
    pub emulator: Emulator,
    #[command(flatten)]
    pub exact: ExactArgs,
    /// Run on the boards that this rig file describes, instead of an emulator
    #[arg(long, value_name = "FILE")]
    pub rig: Option<PathBuf>,
    /// Where to run instead if part of the rig is missing or in use
    #[arg(long, value_enum, value_name = "WHERE", requires = "rig")]
    pub fallback: Option<Fallback>,
    #[command(flatten)]
    pub stretch: Stretch,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Emulator {
    /// QEMU, with images that are built for it
    #[default]
    Qemu,
    /// holdfast's own model of the chip, with the very images that are flashed
    Exact,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Fallback {
    Qemu,
}

/// Where a run takes place. A rig's devices stay locked until this is dropped.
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
    Exact(ExactArgs),
    Rig { file: String, boards: Vec<Board> },
}

impl Testbed {
    /// Fails only on bad input. What is missing is left for [`Testbed::check`], to go in a report.
    pub(crate) fn choose(args: &RigArgs, model: &ClosedModel) -> Result<Testbed, Failure> {
        let qemu = |fallback| Testbed {
            backend: Qemu::find()
                .map(|qemu| Backend::Qemu(qemu.with_interrupt(interrupt::flag()).on_one_core()))
                .map_err(|error| error.to_string()),
            platform: Target::Qemu.into(),
            stretch: args.stretch.factor,
            fallback,
        };
        if args.exact.production {
            if args.emulator != Emulator::Exact {
                return Err(Failure::bad_input(
                    "--production needs --emulator exact: nothing else can see into an image that \
                     has no harness",
                ));
            }
            args.stretch.refuse_for_production()?;
            require_shared_clocks(model)?;
        }
        if args.exact.shared_bus {
            if args.emulator != Emulator::Exact {
                return Err(Failure::bad_input(
                    "--shared-bus needs --emulator exact; a rig file says `wiring = \"shared\"`",
                ));
            }
            require_shared_clocks(model)?;
        }
        if args.emulator == Emulator::Exact {
            let target = if args.exact.production { Target::Production } else { Target::Board };
            return Ok(Testbed {
                backend: Ok(Backend::Exact(args.exact.clone())),
                platform: Platform::exact(target),
                stretch: args.stretch.factor,
                fallback: None,
            });
        }
        let Some(path) = &args.rig else { return Ok(qemu(None)) };
        let rig = RigSource::read(path)?;
        let needs = rig.boards_for(model)?;
        let backend = match open_boards(&needs, holdfast_flash::list_probes) {
            Ok(boards) => Ok(Backend::Rig { file: rig.file.name.clone(), boards }),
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
        let are_emulated = needs.iter().map(|(entry, _)| entry.is_emulated);
        let platform = Platform::of_rig(model.process_ids().zip(are_emulated));
        Ok(Testbed { backend, platform, stretch: args.stretch.factor, fallback: None })
    }

    pub(crate) fn check(&self) -> Result<(), Failure> {
        self.backend().map(drop)
    }

    /// It has an effect only on QEMU.
    #[must_use]
    pub(crate) fn with_debugger(self, debugger: Debugger) -> Testbed {
        let backend = self.backend.map(|backend| match backend {
            Backend::Qemu(qemu) => Backend::Qemu(qemu.with_debugger(debugger)),
            other @ (Backend::Exact(_) | Backend::Rig { .. }) => other,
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
            Backend::Exact(args) => exact::start(args, firmware, clocks)?,
            Backend::Rig { file, boards } => {
                let options = FlashOptions::default();
                Box::new(with_loader(firmware, options, |loader| {
                    loader.start(file, boards, firmware.model)
                })?)
            }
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
            Backend::Exact(_) => "exact",
            Backend::Rig { .. } if self.platform.target == Target::Qemu => "emulated-boards",
            Backend::Rig { .. } if self.platform.emulated.is_empty() => "boards",
            Backend::Rig { .. } => "mixed-boards",
        });
        setting.production = self.platform.target == Target::Production;
        setting.stretch = Some(self.stretch);
        setting.fallback = self.fallback.clone();
        setting.gateway =
            rig.gateway_delays().filter(|delays| delays.count() > 0).map(GatewayDelay::from);
        for (board, image) in setting.images.iter_mut().enumerate() {
            rig.inspect(board).into_iter().for_each(|inspection| image.add(inspection));
        }
    }

    fn backend(&self) -> Result<&Backend, Failure> {
        self.backend.as_ref().map_err(Failure::inconclusive)
    }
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
