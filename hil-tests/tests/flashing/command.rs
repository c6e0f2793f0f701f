//! `holdfast flash` on virtual chips. No probe can be plugged into the built command, so these
//! tests call it as a library, and hand it their probes.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::process::Command;
use std::sync::Arc;

use hil_tests::Finished;
use hil_tests::virtual_chip::{Faults, VirtualBoard};
use holdfast_flash::{ProbeInfo, UsbChannel};
use holdfast_rig::physical::Pty;
use holdfast_rig::record::{self, Record};
use serde_json::Value;
use tempfile::TempDir;

const DID1: u32 = 0x400F_E004;
const HOOKS: &str = "void hook_start(bool b) {} void hook_trouble(uint32_t t) {}
    uint16_t hook_read_sensor(void) { return 1; } void hook_write_out(uint16_t v) {}";

/// One use of a probe. A chip that was restarted in it then gets time to boot, and is overheard.
struct Session {
    board: VirtualBoard,
    resets_before: usize,
    uart: Arc<File>,
}

impl UsbChannel for Session {
    fn control(&mut self, request: u8, value: u16) -> io::Result<()> {
        self.board.control(request, value)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.board.write(bytes)
    }

    fn read_packet(&mut self) -> io::Result<Vec<u8>> {
        self.board.read_packet()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.board.resets() > self.resets_before
            && let Record::Boot { build_id, cpu_hz, .. } = self.board.first_record()
        {
            let fields = [1, 1, (build_id >> 32) as u32, build_id as u32, cpu_hz, 0];
            self.uart.write_all(&record::encode(&fields)).unwrap();
        }
    }
}

struct Desk {
    folder: TempDir,
    boards: [VirtualBoard; 2],
    probes: Vec<ProbeInfo>,
    _ports: [Pty; 2],
}

impl Desk {
    fn new() -> Desk {
        let folder = tempfile::tempdir().unwrap();
        let boards = [(); 2].map(|()| VirtualBoard::new(Faults::default()));
        let ports = ["0", "1"].map(|name| Pty::create(&folder.path().join(name)).unwrap());
        let probe = |index: usize| {
            let uart = Arc::new(File::from(ports[index].as_fd().try_clone_to_owned().unwrap()));
            let board = boards[index].clone();
            ProbeInfo::adapter(Some("twin".to_owned()), format!("1-{index}"), move || {
                let (board, resets_before) = (board.claim()?, board.resets());
                Ok(Session { board, resets_before, uart: Arc::clone(&uart) })
            })
        };
        Desk { probes: vec![probe(0), probe(1)], folder, boards, _ports: ports }
    }

    /// `wiring` has the `probe` and the `serial` of A, and then of B.
    fn flash(&self, wiring: [(&str, u8); 2], options: &[&str]) -> Result<Value, String> {
        let board = |(name, (probe, serial))| {
            format!("[board.{name}]\nprobe.{probe}\nserial = '{serial}'\n")
        };
        let path = |name| self.folder.path().join(name).to_string_lossy().into_owned();
        let (model, rig, out) = (path("model.toml"), path("rig.toml"), path("out"));
        let text = include_str!("../../../examples/unprotected.toml");
        fs::write(&model, text.replace("\nvars =", "\nsources = ['hooks.c']\nvars =")).unwrap();
        fs::write(path("hooks.c"), HOOKS).unwrap();
        fs::write(&rig, ["A", "B"].into_iter().zip(wiring).map(board).collect::<String>()).unwrap();
        let line = [&["holdfast", "flash", &model, "--rig", &rig, "--out", &out], options].concat();
        let answer = holdfast::execute_with_probes(&line, &|| self.probes.clone());
        match answer["errors"][0]["message"].as_str() {
            Some(message) => Err(message.to_owned()),
            None => Ok(answer["boards"].clone()),
        }
    }
}

#[test]
fn boards_are_all_checked_then_written_and_must_boot_the_right_build() {
    let (desk, first, second) = (Desk::new(), "usb_port = '1-0'", "usb_port = '1-1'");
    let right = [(first, 0), (second, 1)];

    let ambiguous = desk.flash([(first, 0), ("serial_number = 'twin'", 1)], &[]).unwrap_err();
    assert!(ambiguous.starts_with("board B, probe: 2 probes have"), "{ambiguous}");
    desk.boards[1]
        .set_faults(Faults { identity: Some((DID1, Some(0x1073_402E))), ..Faults::default() });
    let wrong_chip = desk.flash(right, &[]).unwrap_err();
    assert!(
        wrong_chip.starts_with("board B: the chip is not the expected LM3S8962"),
        "{wrong_chip}"
    );
    assert_eq!(desk.boards[0].pages_erased(), 0);
    desk.boards[1].set_faults(Faults::default());

    assert_eq!(desk.flash(right, &["--process", "A"]).unwrap()[0]["image"], "written");
    let both = desk.flash(right, &[]).unwrap();
    assert_eq!([&both[0]["image"], &both[1]["image"]], ["already-there", "written"]);

    let swapped = desk.flash([(first, 1), (second, 0)], &[]).unwrap_err();
    assert!(swapped.starts_with("board A: nothing came from"), "{swapped}");
}

#[test]
fn a_production_build_is_written_and_started_and_no_boot_record_is_awaited() {
    let mut desk = Desk::new();
    desk.probes = vec![desk.boards[0].probe("a", "1-0"), desk.boards[1].probe("b", "1-1")];
    let wiring = [("usb_port = '1-0'", 0), ("usb_port = '1-1'", 1)];
    let flashed = desk.flash(wiring, &["--production", "--process", "B"]).unwrap();
    assert_eq!(flashed[0]["image"], "written");
    let id = u64::from_str_radix(flashed[0]["build_id"].as_str().unwrap(), 16).unwrap();
    assert!(desk.boards[1].flash_contents().windows(8).any(|bytes| bytes == id.to_le_bytes()));
    assert!(desk.boards[1].is_running_firmware());
    assert!(desk.folder.path().join("out/production").is_dir());
}

/// `-vv` holds for a whole process, so the test runs itself again, and reads what that one prints.
#[test]
fn verbose_shows_each_step_of_the_flasher() {
    const IS_INNER: &str = "HOLDFAST_INNER_TEST";
    if std::env::var_os(IS_INNER).is_some() {
        let wiring = [("usb_port = '1-0'", 0), ("usb_port = '1-1'", 1)];
        Desk::new().flash(wiring, &["--process", "A", "-vv"]).unwrap();
        return;
    }
    let mut test = Command::new(std::env::current_exe().unwrap());
    test.args(["--exact", "command::verbose_shows_each_step_of_the_flasher"]).env(IS_INNER, "1");
    let Finished { status, stdout, stderr } = Finished::of(&mut test);
    assert_eq!(status, Some(0), "{stdout}{stderr}");

    let mut lines = stderr.lines();
    for (level, text) in [
        ("INFO", "attaching to the LM3S8962 through"),
        ("DEBUG", "DID1 at 0x400fe004 is"),
        ("INFO", "erasing and programming the LM3S8962"),
        ("DEBUG", "programming: "),
        ("DEBUG", "bytes at 0x00000000 match the image"),
        ("INFO", "resetting the chip"),
        ("INFO", "board A has booted build"),
    ] {
        assert!(lines.any(|line| line.contains(level) && line.contains(text)), "{text}: {stderr}");
    }
    assert!(!stderr.contains("probe_rs"), "{stderr}");
}
