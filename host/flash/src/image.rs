//! Firmware that has been checked against its chip, with all that it takes to write it there.

use std::ops::Range;

use probe_rs::config::{RawFlashAlgorithm, Target};
use probe_rs::flashing::{FlashAlgorithm, FlashLoader};
use thiserror::Error;

use crate::chip::Chip;
use crate::elf::{Elf, Segment};

/// It begins with the build id.
const PROCESS_SYMBOL: &str = "hf_process";
const BUILD_ID_BYTES: u64 = 8;
/// It talks to QEMU through a breakpoint instruction, which on a board is a fault.
const QEMU_SYMBOL: &str = "host_wait";

pub struct Image {
    pub(crate) segments: Vec<Segment>,
    pub(crate) chip: Chip,
    pub(crate) target: Target,
    pub(crate) loader: FlashLoader,
}

/// The files are at fault, and no board has been touched.
#[derive(Debug, Error)]
pub enum ImageError {
    #[error("the image is not holdfast's firmware: {cause}; build it with --target board")]
    NotFirmware { cause: String },
    #[error("the image is for QEMU, and would fault on a board: build it with --target board")]
    ForQemu,
    #[error(
        "the image occupies {needed:#x?}, but the {chip} has flash at {flash:#x?}: make it \
         smaller, or build it for this board"
    )]
    DoesNotFit { chip: String, needed: Range<u64>, flash: Range<u64> },
    #[error("the board's flash algorithm is unusable: {cause}; fix it and build again")]
    BadAlgorithm { cause: String },
    #[error("the board's flash.toml is not a chip description: {cause}")]
    BadDescription { cause: String },
}

impl Image {
    /// Takes the contents of the firmware's ELF file, of the flash algorithm's, and of the board's
    /// `flash.toml`.
    pub fn load(firmware: &[u8], algorithm: &[u8], description: &str) -> Result<Image, ImageError> {
        let not_firmware = |cause| ImageError::NotFirmware { cause };
        let bad_algorithm = |cause| ImageError::BadAlgorithm { cause };
        let bad_description = |cause| ImageError::BadDescription { cause };

        let chip = Chip::parse(description).map_err(bad_description)?;
        let firmware = Elf::parse(firmware).map_err(not_firmware)?;
        if firmware.symbol(QEMU_SYMBOL).is_ok() {
            return Err(ImageError::ForQemu);
        }
        let segments = firmware.segments().map_err(not_firmware)?;
        check_build_id(&firmware, &segments).map_err(not_firmware)?;
        check_fit(&segments, &chip)?;

        let algorithm = read_algorithm(algorithm, &chip).map_err(bad_algorithm)?;
        let target = chip.target(algorithm).map_err(bad_description)?;
        let (algorithm, core) = (&target.flash_algorithms[0], &target.default_core().name);
        FlashAlgorithm::assemble_from_raw_with_core(algorithm, core, &target)
            .map_err(|_| bad_algorithm("it leaves no RAM for a page and a stack".to_owned()))?;

        let mut loader = target.flash_loader();
        for Segment { address, bytes } in &segments {
            let added = loader.add_data(*address, bytes);
            added.map_err(|_| not_firmware(format!("two segments overlap near {address:#x}")))?;
        }
        Ok(Image { segments, chip, target, loader })
    }
}

fn check_build_id(firmware: &Elf, segments: &[Segment]) -> Result<(), String> {
    let address = firmware.symbol(PROCESS_SYMBOL)?;
    let holds_it = |Range { start, end }| start <= address && address + BUILD_ID_BYTES <= end;
    if segments.iter().map(Segment::range).any(holds_it) {
        Ok(())
    } else {
        Err(format!("`{PROCESS_SYMBOL}` is not in its flash"))
    }
}

fn check_fit(segments: &[Segment], chip: &Chip) -> Result<(), ImageError> {
    let span = |a: Range<u64>, b: Range<u64>| a.start.min(b.start)..a.end.max(b.end);
    let needed = segments.iter().map(Segment::range).reduce(span).unwrap_or_default();
    let flash = chip.flash_range();
    // The chip boots from the start of its flash, so an image that begins later would never run.
    if needed.start == flash.start && needed.end <= flash.end {
        Ok(())
    } else {
        Err(ImageError::DoesNotFit { chip: chip.name.clone(), needed, flash })
    }
}

fn read_algorithm(bytes: &[u8], chip: &Chip) -> Result<RawFlashAlgorithm, String> {
    let elf = Elf::parse(bytes)?;
    let code = elf.section(".text")?;
    let offset_of = |name| match elf.symbol(name)? {
        address if code.range().contains(&address) => Ok(address - code.address),
        _ => Err(format!("`{name}` is not in its .text")),
    };
    let algorithm = RawFlashAlgorithm {
        load_address: Some(code.address),
        pc_init: Some(offset_of("flash_init")?),
        pc_erase_sector: offset_of("flash_erase_page")?,
        pc_program_page: offset_of("flash_program_page")?,
        data_section_offset: code.bytes.len() as u64,
        instructions: code.bytes.clone(),
        ..RawFlashAlgorithm::default()
    };
    // probe-rs keeps the word below the code for the breakpoint to which each function returns.
    let ram = chip.ram_range();
    if code.address < ram.start + 4 || code.range().end > ram.end || code.address % 4 != 0 {
        return Err(format!("it is linked at {:#x}, not at a word inside the RAM", code.address));
    }
    Ok(algorithm)
}
