//! probe-rs's loader, the board's algorithm and the adapter's driver, against the virtual chip.

use std::sync::LazyLock;

use hil_tests::virtual_chip::{FLASH_BYTES, Faults, PAGE_BYTES, VirtualBoard};
use holdfast_flash::{
    FlashError, FlashOptions, Flashed, Image, ProbeInfo, Progress, Step, check_chip, flash, restart,
};
use holdfast_rig::record::Record;

use crate::builds::{BOARD, Firmware, edited_algorithm};

const DID1: u32 = 0x400F_E004;
const LM3S6965: u32 = 0x1073_402E;

/// It ends within its third page.
static SMALL: LazyLock<Firmware> = LazyLock::new(|| Firmware::small(0xF0, 0, 2 * PAGE_BYTES + 20));

struct Bench {
    board: VirtualBoard,
    probe: ProbeInfo,
    progress: Vec<Progress>,
}

impl Bench {
    fn new(faults: Faults) -> Bench {
        let board = VirtualBoard::new(faults);
        Bench { probe: board.probe("A", "1-1"), board, progress: Vec::new() }
    }

    fn flash(&mut self, firmware: &Firmware) -> Result<Flashed, FlashError> {
        self.flash_with(&firmware.image(), FlashOptions::default())
    }

    fn flash_with(&mut self, image: &Image, options: FlashOptions) -> Result<Flashed, FlashError> {
        self.progress.clear();
        flash(&self.probe, image, options, |progress| self.progress.push(progress))
    }

    /// Each step of the last flashing, with its last count of bytes done and in all.
    fn steps(&self) -> Vec<(Step, u64, u64)> {
        let mut steps: Vec<_> = (self.progress.iter().rev())
            .filter_map(|progress| match *progress {
                Progress::Working { step, done, total } => Some((step, done, total)),
                Progress::Retrying { .. } => None,
            })
            .collect();
        steps.dedup_by_key(|(step, ..)| *step);
        steps.reverse();
        steps
    }

    fn retries(&self) -> usize {
        self.progress
            .iter()
            .filter(|progress| matches!(progress, Progress::Retrying { .. }))
            .count()
    }

    #[track_caller]
    fn assert_runs(&self, firmware: &Firmware) {
        let mut expected = firmware.binary.clone();
        expected.resize(FLASH_BYTES as usize, 0xFF);
        assert!(self.board.flash_contents() == expected, "the flash is not the image");
        assert!(self.board.is_running_firmware());
    }
}

#[test]
fn a_blank_chip_is_flashed_and_boots_the_image() {
    let (mut bench, firmware) = (Bench::new(Faults::default()), &BOARD.firmware);
    assert_eq!(bench.flash(firmware).unwrap(), Flashed::Written);
    bench.assert_runs(firmware);
    match bench.board.first_record() {
        Record::Boot { build_id, .. } => assert_eq!(build_id, firmware.build_id),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_restart_resets_the_chip_once_and_leaves_it_running() {
    let mut bench = Bench::new(Faults::default());
    bench.flash(&SMALL).unwrap();
    let resets = bench.board.resets();
    restart(&bench.probe, &SMALL.image()).unwrap();
    assert_eq!(bench.board.resets(), resets + 1);
    bench.assert_runs(&SMALL);
}

#[test]
fn progress_goes_through_each_step_to_its_end() {
    let mut bench = Bench::new(Faults::default());
    bench.flash(&SMALL).unwrap();
    let (bytes, pages) = (SMALL.binary.len() as u64, 3 * u64::from(PAGE_BYTES));
    let expected = [
        (Step::Attaching, 0, 0),
        (Step::Comparing, 0, bytes),
        (Step::Erasing, pages, pages),
        (Step::Programming, pages, pages),
        (Step::Verifying, bytes, bytes),
        (Step::Starting, 0, 0),
    ];
    assert_eq!((bench.steps(), bench.retries()), (expected.into(), 0));
}

#[test]
fn a_chip_that_holds_the_image_is_only_restarted_unless_forced() {
    let mut bench = Bench::new(Faults::default());
    bench.flash(&SMALL).unwrap();
    let resets = bench.board.resets();
    assert_eq!(bench.flash(&SMALL).unwrap(), Flashed::AlreadyThere);
    assert_eq!((bench.board.pages_erased(), bench.board.resets()), (3, resets + 1));
    bench.assert_runs(&SMALL);

    let forced = bench.flash_with(&SMALL.image(), FlashOptions { force: true });
    assert_eq!((forced.unwrap(), bench.board.pages_erased()), (Flashed::Written, 6));
}

#[test]
fn another_image_replaces_the_one_before() {
    let mut bench = Bench::new(Faults::default());
    bench.flash(&SMALL).unwrap();
    let other = Firmware::small(0x0F, 0, SMALL.binary.len() as u32);
    assert_eq!(bench.flash(&other).unwrap(), Flashed::Written);
    bench.assert_runs(&other);
}

#[test]
fn checking_the_chip_neither_resets_nor_stops_its_firmware() {
    let mut bench = Bench::new(Faults::default());
    bench.flash(&SMALL).unwrap();
    let resets = bench.board.resets();
    check_chip(&bench.probe, &BOARD.firmware.image(), drop).unwrap();
    assert_eq!(bench.board.resets(), resets);
    bench.assert_runs(&SMALL);
}

#[test]
fn the_wrong_chip_is_left_as_it_was() {
    let mut bench = Bench::new(Faults::default());
    bench.flash(&SMALL).unwrap();
    let before = (bench.board.pages_erased(), bench.board.resets());
    for (did1, evidence) in [(Some(LM3S6965), "its DID1 is 0x1073402e"), (None, "it has no DID1")] {
        bench.board.set_faults(Faults { identity: Some((DID1, did1)), ..Faults::default() });
        let checked = check_chip(&bench.probe, &SMALL.image(), drop).unwrap_err();
        for error in [checked, bench.flash(&BOARD.firmware).unwrap_err()] {
            assert!(matches!(error, FlashError::WrongChip { .. }), "{error}");
            assert!(error.to_string().contains(evidence), "{error}");
        }
        assert_eq!((bench.board.pages_erased(), bench.board.resets()), before);
        bench.assert_runs(&SMALL);
    }
}

#[test]
fn another_package_of_the_same_chip_is_accepted() {
    let bench =
        Bench::new(Faults { identity: Some((DID1, Some(0x10A6_4056))), ..Faults::default() });
    assert!(check_chip(&bench.probe, &SMALL.image(), drop).is_ok());
}

#[test]
fn one_bad_bit_fails_verification_every_time() {
    let worn = 2 * PAGE_BYTES;
    let mut bench = Bench::new(Faults { worn_byte: Some(worn), ..Faults::default() });
    // The second time, the chip has the right build id and must still not be skipped.
    for _ in 0..2 {
        let message = bench.flash(&SMALL).unwrap_err().to_string();
        let expected = "the flash holds 0x79 at 0x800, where the image has 0x78";
        assert!(message.starts_with(expected), "{message}");
        assert!(!bench.board.is_running_firmware());
    }
}

#[test]
fn a_protected_page_is_named_with_the_cure() {
    let mut bench = Bench::new(Faults { protected_page: Some(PAGE_BYTES), ..Faults::default() });
    let message = bench.flash(&SMALL).unwrap_err().to_string();
    assert!(message.starts_with("the chip refused erasing the page at 0x400"), "{message}");
    assert!(message.contains("stellaris recover"), "{message}");
}

#[test]
fn a_controller_that_never_finishes_is_given_up_on() {
    let mut bench = Bench::new(Faults { is_controller_stuck: true, ..Faults::default() });
    let impatient = BOARD.description.replace("page_timeout_ms = 2000", "page_timeout_ms = 50");
    let image = Image::load(&SMALL.elf, &BOARD.algorithm, &impatient).unwrap();
    let error = bench.flash_with(&image, FlashOptions::default()).unwrap_err();
    assert!(matches!(error, FlashError::Failed { step: Step::Erasing, .. }), "{error}");
    assert!(error.to_string().contains("timeout"), "{error}");
}

#[test]
fn a_probe_unplugged_half_way_is_reported_and_the_next_flashing_mends_the_chip() {
    let mut bench = Bench::new(Faults { unplug_after_pages: Some(2), ..Faults::default() });
    let message = bench.flash(&SMALL).unwrap_err().to_string();
    let expected = "the probe was lost while programming: device disconnected";
    assert!(message.starts_with(expected), "{message}");
    let error = bench.flash(&SMALL).unwrap_err();
    assert!(matches!(error, FlashError::ProbeUnusable { .. }), "{error}");

    bench.board.set_faults(Faults::default());
    assert_eq!(bench.flash(&SMALL).unwrap(), Flashed::Written);
    bench.assert_runs(&SMALL);
}

#[test]
fn a_first_attach_that_fails_is_retried_and_recorded() {
    let mut bench = Bench::new(Faults { silent_connections: 1, ..Faults::default() });
    assert_eq!((bench.flash(&SMALL).unwrap(), bench.retries()), (Flashed::Written, 1));
    bench.assert_runs(&SMALL);
}

#[test]
fn a_silent_or_sleeping_chip_is_tried_twice_and_the_cures_are_named() {
    let silent = Faults { silent_connections: 2, ..Faults::default() };
    for faults in [silent, Faults { is_asleep: true, ..Faults::default() }] {
        let mut bench = Bench::new(faults);
        let error = bench.flash(&SMALL).unwrap_err();
        assert!(matches!(error, FlashError::NoAnswer { .. }), "{error}");
        for cure in ["power", "connect under reset", "stellaris recover"] {
            assert!(error.to_string().contains(cure), "{error}");
        }
        assert_eq!((bench.retries(), bench.board.pages_erased()), (1, 0));
    }
}

#[test]
fn a_mute_adapter_is_blamed_instead_of_the_chip() {
    let mut bench = Bench::new(Faults { is_adapter_mute: true, ..Faults::default() });
    let message = bench.flash(&SMALL).unwrap_err().to_string();
    assert!(message.starts_with("cannot use the probe: the adapter does not reply"), "{message}");
}

#[test]
fn a_reset_that_stalls_the_bus_or_upsets_the_debug_port_is_outlasted() {
    let stalls = Faults { reset_cycles: 5000, ..Faults::default() };
    for faults in [stalls, Faults { does_reset_upset_port: true, ..Faults::default() }] {
        let mut bench = Bench::new(faults);
        assert_eq!((bench.flash(&SMALL).unwrap(), bench.board.resets()), (Flashed::Written, 2));
        bench.assert_runs(&SMALL);
    }
}

#[test]
fn a_bus_too_slow_for_a_block_fails_instead_of_losing_words() {
    let mut bench = Bench::new(Faults { access_cycles: 20, ..Faults::default() });
    let error = bench.flash(&SMALL).unwrap_err();
    assert!(matches!(error, FlashError::Failed { step: Step::Comparing, .. }), "{error}");
    assert!(error.to_string().contains("WAIT"), "{error}");
}

/// Flashes with the board's algorithm, after one edit to its source.
fn flash_with_edited_algorithm(from: &str, to: &str) {
    let image = Image::load(&SMALL.elf, &edited_algorithm(from, to), &BOARD.description).unwrap();
    Bench::new(Faults::default()).flash_with(&image, FlashOptions::default()).unwrap();
}

#[test]
#[should_panic(expected = "USECRL does not count a microsecond")]
fn the_virtual_chip_notices_the_stock_algorithms_microsecond_count() {
    flash_with_edited_algorithm("CRYSTAL_MHZ - 1u", "0xFFu");
}

#[test]
#[should_panic(expected = "flash protection was committed")]
fn the_virtual_chip_notices_a_commit() {
    flash_with_edited_algorithm("FMC_ERASE (1u << 1)", "FMC_ERASE (1u << 3)");
}
