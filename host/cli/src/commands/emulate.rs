use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use holdfast_firmware::Target;
use holdfast_hardware::reference_limit;
use holdfast_model::count;
use holdfast_rig::physical::{Interface, Pty, SlcanAdapter, SocketPort, VirtualBoard};
use holdfast_rig::{BoardClock, BoardSetup, Qemu, RigError};
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::firmware::{Firmware, FirmwareArgs};
use crate::rigs;
use crate::stretch::Stretch;
use crate::{interrupt, out_dir, terminal};

/// For a process that is on no network, and so never uses its controller.
const UNUSED_BITRATE: u32 = 500_000;
const OUT_HELP: &str = "Keep the firmware in this folder [default: a temporary one]";

#[derive(Debug, clap::Args)]
#[command(mut_arg("out", |out| out.help(OUT_HELP)))]
pub(super) struct Args {
    #[command(flatten)]
    firmware: FirmwareArgs,
    /// The process whose board it is
    #[arg(long, value_name = "NAME")]
    process: String,
    /// Where to put a link to the board's serial port
    #[arg(long, value_name = "PATH")]
    serial: PathBuf,
    /// The SocketCAN interface that the board is on
    #[arg(long, value_name = "INTERFACE")]
    can: Option<String>,
    /// Instead of --can: where to put a link to an SLCAN adapter that has the board behind it
    #[arg(long, value_name = "PATH", conflicts_with = "can")]
    slcan: Option<PathBuf>,
    #[command(flatten)]
    stretch: Stretch,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let design = args.firmware.read()?;
    let process = design.process_named(&args.process)?;
    let closed = match design.close(args.stretch)? {
        Ok(closed) => closed,
        Err(no_solution) => return Ok(no_solution.answer()),
    };
    let (model, name) = (&closed.model, &args.process);
    rigs::require_shared_clocks(model)?;
    let network = model.network_of(process);
    if network.is_some() && args.can.is_none() && args.slcan.is_none() {
        return Err(Failure::bad_input(format!(
            "process {name} is on a network: give it --can or --slcan"
        )));
    }
    let bitrate = network.map_or(UNUSED_BITRATE, |network| model[network].bitrate);
    let socket = args.can.as_deref().map(|name| Interface::join(name, bitrate)).transpose();
    let socket: Option<SocketPort> = socket.map_err(Failure::inconclusive)?;
    let qemu = Qemu::find().map_err(Failure::inconclusive)?;

    let project = design.generate(&closed, &Target::Qemu.into())?;
    let scratch = out_dir::scratch()?;
    let folder = args.firmware.out.as_deref().unwrap_or(scratch.path());
    let (firmware, _) = Firmware::build(&closed, project, folder)?;

    let image = &firmware.project.images[process.0];
    let setup = rigs::emulated_board(&firmware, image, BoardClock::default());
    // The gateway may take half of the skew, which leaves a quarter for each end.
    let limit = |network| reference_limit(model, network, Duration::from(model.clock_skew) / 4);
    let board = VirtualBoard {
        qemu: qemu.with_interrupt(interrupt::flag()),
        setup: BoardSetup { bus: network.map(|_| 0), ..setup },
        bitrate,
        references: network.map(limit).unwrap_or_default(),
    };

    // Ctrl-C is caught by now, as it must be once there are links to remove.
    let slcan = args.slcan.as_deref().map(terminal_at).transpose()?;
    let mut serial = terminal_at(&args.serial)?;
    terminal::progress(&format!(
        "board {name} waits for a run on {}; Ctrl-C stops it",
        args.serial.display()
    ));
    let mut boots = 0;
    let carry_on = |starts| {
        if std::mem::replace(&mut boots, starts) != starts {
            terminal::progress(&format!("board {name} has booted build {:016x}", image.build_id));
        }
        !interrupt::is_requested()
    };
    let served = match slcan {
        Some(pty) => board.serve(&mut serial, Some(SlcanAdapter::new(pty, bitrate)), carry_on),
        None => board.serve(&mut serial, socket, carry_on),
    };
    match served {
        Ok(()) | Err(RigError::Interrupted) => {}
        Err(error) => return Err(Failure::inconclusive(format!("board {name}: {error}"))),
    }
    let summary = format!("board {name} booted {}", count(boots, "time"));
    Ok(Answer::new(Status::Success, "stopped", summary)
        .keys(json!({ "process": name, "boots": boots })))
}

fn terminal_at(link: &Path) -> Result<Pty, Failure> {
    Pty::create(link).map_err(|error| {
        let link = link.display();
        Failure::bad_input(match error.kind() {
            io::ErrorKind::AlreadyExists => {
                format!("{link} exists, and will not be replaced; choose another path")
            }
            _ => format!("cannot put a terminal at {link}: {error}; choose another path"),
        })
    })
}
