//! What is refused before any probe is opened.

use std::fs;
use std::process::Command;

use hil_tests::virtual_chip::FLASH_BYTES;
use holdfast_firmware::Target;
use holdfast_flash::{Image, ImageError};

use crate::builds::{BOARD, Firmware, build};

fn refusal_of(firmware: &[u8]) -> ImageError {
    Image::load(firmware, &BOARD.algorithm, &BOARD.description).err().expect("a refusal")
}

#[test]
fn the_firmware_never_sleeps_and_so_cannot_lock_a_probe_out() {
    let elf = tempfile::NamedTempFile::new().unwrap();
    fs::write(&elf, &BOARD.firmware.elf).unwrap();
    let listing = Command::new("arm-none-eabi-objdump").arg("-d").arg(elf.path()).output().unwrap();
    let listing = String::from_utf8(listing.stdout).unwrap();
    assert!(listing.contains("\tcpsid"), "this is no listing of the firmware");
    assert!(!listing.contains("\twfi") && !listing.contains("\twfe"));
}

#[test]
fn an_image_for_qemu_is_refused() {
    let (folder, image) = build(Target::Qemu);
    assert!(image.flashing.is_none());
    let error = refusal_of(&fs::read(folder.path(&image.file)).unwrap());
    assert!(matches!(error, ImageError::ForQemu), "{error}");
}

#[test]
fn an_image_must_lie_in_the_flash_from_its_start() {
    let whole_flash = Firmware::small(7, 0, FLASH_BYTES).elf;
    assert!(Image::load(&whole_flash, &BOARD.algorithm, &BOARD.description).is_ok());
    for (address, bytes) in [(0, FLASH_BYTES + 4), (0x800, 64), (0x2000_0000, 64)] {
        let error = refusal_of(&Firmware::small(7, address, bytes).elf);
        assert!(matches!(error, ImageError::DoesNotFit { .. }), "{error}");
    }
}

#[test]
fn other_files_are_not_taken_for_firmware_or_for_an_algorithm() {
    let elf = &BOARD.firmware.elf;
    for bytes in [&[][..], &BOARD.firmware.binary, &elf[..elf.len() / 2], &BOARD.algorithm] {
        let error = refusal_of(bytes);
        assert!(matches!(error, ImageError::NotFirmware { .. }), "{error}");
    }
    let error = Image::load(elf, elf, &BOARD.description).err().unwrap();
    assert!(error.to_string().contains("no symbol `flash_init`"), "{error}");
}

#[test]
fn no_damaged_header_causes_a_panic() {
    let firmware = Firmware::small(7, 0, 64);
    let mut refusals = 0;
    for (index, byte) in (0..128).flat_map(|index| [(index, 0x00), (index, 0xFF)]) {
        let mut damaged = firmware.elf.clone();
        damaged[index] = byte;
        refusals += Image::load(&damaged, &BOARD.algorithm, &BOARD.description).err().iter().len();
    }
    assert!(refusals > 0);
}

#[test]
fn a_bad_description_is_refused_with_its_cause() {
    let before_identity = BOARD.description.split("[[identity]]").next().unwrap();
    let edited = |from, to| BOARD.description.replace(from, to);
    for (description, cause) in [
        (edited("format = 1", "format = 2\nnovelty = true"), "in format 2, not 1"),
        (edited("probe_khz", "probe_hz"), "unknown field `probe_hz`"),
        (edited("\"armv7m\"", "\"riscv\""), "Cortex-M"),
        (edited("page_size = 1024", "page_size = 0"), "power of two"),
        (edited("size = 0x4_0000", "size = 1000"), "whole pages"),
        (edited("mask = 0xFFFF_0000", "mask = 0"), "`mask`"),
        (edited("start = 0x2000_0000", "start = 0"), "overlap"),
        (edited("start = 0x2000_0000", "start = 0x1000_0000"), "inside the RAM"),
        (edited("size = 0x1_0000", "size = 1024"), "no RAM for a page"),
        (format!("identity = []\n{before_identity}"), "needs an [[identity]]"),
    ] {
        let error = Image::load(&BOARD.firmware.elf, &BOARD.algorithm, &description).err();
        let message = error.expect(cause).to_string();
        assert!(message.contains(cause), "{message}");
    }
}
