use std::path::Path;

use clap::ValueEnum;
use holdfast_campaign::ImageInfo;
use holdfast_model::count;
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::firmware::{Firmware, FirmwareArgs, Platform};
use crate::rigs;
use crate::stretch::Stretch;
use crate::{out_dir, table};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    firmware: FirmwareArgs,
    /// What the images will run on
    #[arg(long, value_enum, default_value_t = Target::Qemu)]
    target: Target,
    #[command(flatten)]
    stretch: Stretch,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Target {
    /// QEMU, driven by `holdfast run`
    Qemu,
    /// The real board, under the test harness
    Board,
    /// The real board on its own: your hooks and a watchdog, and no harness
    Production,
}

impl From<Target> for holdfast_firmware::Target {
    fn from(target: Target) -> Self {
        match target {
            Target::Qemu => Self::Qemu,
            Target::Board => Self::Board,
            Target::Production => Self::Production,
        }
    }
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let design = args.firmware.read()?;
    let (target, folder) = (holdfast_firmware::Target::from(args.target), args.firmware.out());
    out_dir::check_writable(&folder)?;
    let closed = match design.close(args.stretch)? {
        Ok(closed) => closed,
        Err(no_solution) => return Ok(no_solution.answer()),
    };
    if let Target::Production = args.target {
        args.stretch.refuse_for_production()?;
        rigs::require_shared_clocks(&closed.model)?;
    }
    let project = design.generate(&closed, &Platform::from(target))?;
    let (_, images) = Firmware::build(&closed, project, &folder)?;

    let summary =
        format!("{} for {target}, in {}", count(images.len() as u64, "image"), folder.display());
    Ok(Answer::new(Status::Success, "built", summary)
        .paragraph(image_table(&images, &folder))
        .keys(json!({
            "model": design.model.name,
            "target": target.to_string(),
            "proof": closed.proof,
            "images": images,
        })))
}

fn image_table(images: &[ImageInfo], folder: &Path) -> Vec<String> {
    let kib = |bytes: u32| format!("{:.1} KiB", f64::from(bytes) / 1024.0);
    let mut rows = vec![["process", "board", "flash", "RAM", "image"].map(str::to_owned)];
    rows.extend(images.iter().map(|image| {
        let file = folder.join(&image.file).display().to_string();
        [
            image.process.clone(),
            image.board.clone(),
            kib(image.flash_bytes),
            kib(image.ram_bytes),
            file,
        ]
    }));
    table::columns(&rows)
}
