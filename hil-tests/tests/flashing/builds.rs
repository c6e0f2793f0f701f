//! Images to flash, from the real generator and the real compiler.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use hil_tests::Sandbox;
use holdfast_firmware::{Project, Recipe, Target, Toolchain};
use holdfast_flash::Image;

const MODEL: &str = include_str!("../../../examples/unprotected.toml");

pub(crate) struct Firmware {
    pub elf: Vec<u8>,
    /// The bytes that belong in the flash, according to `objcopy`.
    pub binary: Vec<u8>,
    pub build_id: u64,
}

pub(crate) struct BoardBuild {
    pub firmware: Firmware,
    pub algorithm: Vec<u8>,
    pub description: String,
}

pub(crate) static BOARD: LazyLock<BoardBuild> = LazyLock::new(|| {
    let (folder, image) = build(Target::Board);
    let flashing = image.flashing.expect("a board's image can be flashed");
    BoardBuild {
        firmware: Firmware::read(&folder.path(&image.file), image.build_id),
        algorithm: fs::read(folder.path(&flashing.algorithm)).unwrap(),
        description: folder.read(&flashing.description),
    }
});

/// The folder of a compiled project, and its first image.
pub(crate) fn build(target: Target) -> (Sandbox, holdfast_firmware::Image) {
    let mut project = generate(target);
    let folder = write(&project);
    Toolchain::find().unwrap().compile(&project, &folder.path("")).unwrap();
    (folder, project.images.swap_remove(0))
}

/// The board's flash algorithm, built with `from` replaced by `to`.
pub(crate) fn edited_algorithm(from: &str, to: &str) -> Vec<u8> {
    let mut project = generate(Target::Board);
    let source = project.files.get_mut("boards/ek-lm3s8962/flash/algorithm.c").unwrap();
    *source = source.replace(from, to);
    let (folder, elf) = (write(&project), &project.images[0].flashing.as_ref().unwrap().algorithm);
    run(Command::new("make").args(["--silent", elf]).current_dir(folder.path("")));
    fs::read(folder.path(elf)).unwrap()
}

fn generate(target: Target) -> Project {
    let model = holdfast_model::parse(MODEL, "model").unwrap().to_closed().unwrap();
    holdfast_firmware::generate(&model, &Recipe { target, ..Recipe::default() }).unwrap()
}

fn write(project: &Project) -> Sandbox {
    let folder = Sandbox::new();
    project.files.iter().for_each(|(name, text)| folder.write(name, text));
    folder
}

impl Firmware {
    /// An endless loop, `bytes` long and linked at `address`. Programming a word is slow on the
    /// virtual chip, so all but the first word of each 256 bytes is left erased.
    pub(crate) fn small(build_id: u64, address: u32, bytes: u32) -> Firmware {
        let source = format!(
            ".thumb\n .global start\n .word 0x20001000, start\n\
             hf_process: .quad {build_id}\n\
             .thumb_func\n start: b start\n\
             .rept ({bytes} - 1) / 256\n .balign 256, 0xFF\n .word 0x12345678\n .endr\n\
             .org {bytes}, 0xFF\n"
        );
        let script = format!(
            "MEMORY {{ ROM : ORIGIN = {address}, LENGTH = 1M }} \
             SECTIONS {{ .text : {{ *(.text) }} > ROM }}"
        );
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("small.s"), source).unwrap();
        fs::write(folder.path().join("small.ld"), script).unwrap();
        let flags = ["-mcpu=cortex-m3", "-nostdlib", "-Wl,-n", "-Tsmall.ld", "small.s"];
        run(Command::new("arm-none-eabi-gcc").args(flags).current_dir(&folder));
        Firmware::read(&folder.path().join("a.out"), build_id)
    }

    fn read(elf: &Path, build_id: u64) -> Firmware {
        let binary = elf.with_extension("bin");
        let flags = ["--output-target=binary", "--gap-fill=0xFF"];
        run(Command::new("arm-none-eabi-objcopy").args(flags).arg(elf).arg(&binary));
        Firmware { elf: fs::read(elf).unwrap(), binary: fs::read(binary).unwrap(), build_id }
    }

    pub(crate) fn image(&self) -> Image {
        Image::load(&self.elf, &BOARD.algorithm, &BOARD.description).unwrap()
    }
}

fn run(command: &mut Command) {
    assert!(command.status().unwrap().success(), "{command:?}");
}
