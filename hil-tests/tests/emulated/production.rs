//! Firmware with no harness: its hooks are all that it has, and a watchdog looks after it.

use std::process::Command;
use std::time::Duration;

use hil_tests::{Sandbox, edited, example_text, succeed};
use holdfast_firmware::{Recipe, Target, Toolchain, UserC, UserFile, generate};
use holdfast_rig::{
    BoardClock, BoardSetup, Delivery, EmulatedRig, Mishap, Observer, Qemu, Rig, Transmission,
};

const ALONE: &str = include_str!("../../models/alone.toml");
const ALONE_HOOKS: &str = include_str!("../../models/alone.c");
const ECHO: &str = include_str!("../../models/echo.toml");
const ECHO_HOOKS: &str = include_str!("../../models/echo.c");
const HF_SYNC_LOST: u16 = 0x2;
const HF_JOINED_LATE: u16 = 0x10;

fn build(sandbox: &Sandbox, target: &str) -> hil_tests::Finished {
    sandbox.holdfast(&format!("build model.toml --target {target} --out {target} --json"))
}

/// Runs the very image that a board would get, until it ends QEMU or is reset. It is on no
/// network, so QEMU has all that it uses, the watchdog included.
fn what_it_prints(sandbox: &Sandbox, mischief: &str) -> String {
    sandbox.write("alone.c", edited(ALONE_HOOKS, "/* mischief */", mischief));
    build(sandbox, "production").expect(0, "built");
    let flags = "-machine lm3s6965evb -display none -nic none -monitor none -serial stdio -no-reboot \
                 -icount shift=5 -semihosting -kernel production/A.elf";
    let mut qemu = Command::new("timeout");
    succeed(
        qemu.args(["60", "qemu-system-arm"]).args(flags.split(' ')).current_dir(sandbox.path("")),
    )
}

#[test]
fn only_a_completed_period_feeds_the_watchdog() {
    let sandbox = Sandbox::with_model(ALONE);
    for (mischief, expected) in [
        ("", "S246802468024!"),
        ("if (period == 3 || period == 4) { spin_ms(6); }", "S24T4T402468024!"),
        ("if (period == 3) { spin_ms(2); }", "S24T6802468024!"),
        ("if (period >= 3) { spin_ms(2); }", "S24T6T8T0T2T4T6T8T0T2T4!"),
        ("if (period >= 3) { spin_ms(6); }", "S24T4T4T4"),
        ("while (period == 3) {}", "S24"),
        ("if (period == 3) { __builtin_trap(); }", "S24"),
    ] {
        assert_eq!(what_it_prints(&sandbox, mischief), expected, "{mischief}");
    }
    sandbox.write("model.toml", format!("watchdog_periods = 1\n{ALONE}"));
    assert_eq!(what_it_prints(&sandbox, "if (period == 3) { spin_ms(6); }"), "S24T4");
}

#[test]
fn production_has_the_tested_code_and_nothing_of_the_harness() {
    let sandbox = Sandbox::with_model(ALONE);
    sandbox.write("alone.c", ALONE_HOOKS);
    let harness_symbols = |target| {
        assert_eq!(build(&sandbox, target).expect(0, "built")["target"], target);
        let image = sandbox.path(&format!("{target}/A.elf"));
        let symbols = succeed(Command::new("arm-none-eabi-nm").arg(image));
        ["harness", "record_", "uart", "serial"].map(|part| symbols.contains(part))
    };
    assert_eq!([harness_symbols("board"), harness_symbols("production")], [[true; 4], [false; 4]]);
    let same = "-r -I build_id -I HF_PRODUCTION -I HF_HAS_HARNESS -x Makefile -x obj -x *.elf -x .* \
                -x harness -x production -x stand_ins.c board production";
    succeed(Command::new("diff").args(same.split(' ')).current_dir(sandbox.path("")));
}

#[test]
fn what_production_cannot_do_without_is_named() {
    let resend = example_text("resend-published");
    let on_top = |line: &str| format!("{line}\n{resend}");
    for (model, expected) in [
        (resend.clone(), "hook_read_sensor, hook_start, hook_trouble, hook_write_out\n"),
        (resend.clone(), "production/processes/A/holdfast.h\n  production/processes/B/holdfast.h"),
        (on_top("clock_skew = '0ms'"), "cannot keep within the model's clock_skew"),
        (on_top("watchdog_periods = 900"), "can wait 85 s at most"),
    ] {
        let answer = build(&Sandbox::with_model(&model), "production").expect(2, "invalid");
        assert!(answer["errors"][0]["message"].as_str().unwrap().contains(expected), "{answer:#}");
    }
}

/// Passes every frame between two boards, and keeps the values of B's.
struct Wire {
    drops_references: bool,
    echoes: Vec<u16>,
}

impl Observer for Wire {
    fn intercept(&mut self, &Transmission { sender, frame, .. }: &Transmission) -> Vec<Delivery> {
        if let (Some(1), &[_, _, low, high]) = (sender, frame.data()) {
            self.echoes.push(u16::from_le_bytes([low, high]));
        }
        let delivery = Delivery { to: 1 - sender.unwrap(), frame, delay: Duration::ZERO };
        Vec::from_iter((frame.data().len() < 8 || !self.drops_references).then_some(delivery))
    }

    fn delivered(&mut self, _: &Transmission, _: usize, _: Duration) {}

    fn period_began(&mut self, _: usize, _: u32, _: Duration) {}

    fn serial(&mut self, _: usize, bytes: &[u8]) {
        assert_eq!(bytes, b"");
    }

    fn mishap(&mut self, _: usize, mishap: Mishap) {
        panic!("{mishap:?}");
    }
}

/// Starts A, and B so much later. QEMU has no CAN controller, so these are its own images with
/// production's supervisor put in.
fn echoing_boards(sandbox: &Sandbox, lateness: Duration) -> (EmulatedRig, Wire) {
    let model = holdfast_model::parse(ECHO, "echo").unwrap().to_closed().unwrap();
    let hooks =
        UserFile { listed: "echo.c".into(), path: "echo.c".into(), bytes: ECHO_HOOKS.into() };
    let recipe = Recipe { user_c: UserC::new(vec![hooks]).unwrap(), ..Recipe::default() };
    let mut project = generate(&model, &recipe).unwrap();
    let production =
        generate(&model, &Recipe { target: Target::Production, ..recipe }).unwrap().files;
    let parts = ["production/supervisor.c", "boards/ek-lm3s8962/production/watchdog.c"];
    project
        .files
        .insert("harness/harness.c".into(), parts.map(|part| production[part].as_str()).concat());
    project.files.iter().for_each(|(name, text)| sandbox.write(name, text));
    Toolchain::find().unwrap().compile(&project, &sandbox.path("")).unwrap();

    let boards = ["A.elf", "B.elf"].map(|image| BoardSetup {
        machine: "lm3s6965evb".into(),
        image: sandbox.path(image),
        bus: Some(0),
        clock: BoardClock::default(),
    });
    let mut rig = EmulatedRig::start(Qemu::find().unwrap(), &boards, &[500_000]).unwrap();
    let mut wire = Wire { drops_references: false, echoes: Vec::new() };
    for (board, start) in [Duration::ZERO, lateness].into_iter().enumerate() {
        rig.run_until(start + Duration::from_millis(1), &mut wire).unwrap();
        rig.send_serial(board, b"go");
    }
    rig.run_until(Duration::from_secs(2), &mut wire).unwrap();
    (rig, wire)
}

#[test]
fn production_boards_find_each_other_and_a_follower_is_told_when_it_loses_the_clock() {
    let sandbox = Sandbox::new();
    let (mut rig, mut wire) = echoing_boards(&sandbox, Duration::ZERO);
    assert_eq!(wire.echoes, Vec::from_iter((1..=20).map(|count| 100 * count)));

    wire.drops_references = true;
    rig.run_until(Duration::from_secs(6), &mut wire).unwrap();
    let runs = wire.echoes.chunk_by(|a, b| a % 100 == b % 100);
    assert_eq!(
        Vec::from_iter(runs.map(|run| run[0] % 100)),
        [0, HF_SYNC_LOST],
        "{:?}",
        wire.echoes
    );
}

#[test]
fn a_follower_that_starts_too_late_is_told_that_it_has_missed_periods() {
    let sandbox = Sandbox::new();
    let (_, Wire { echoes, .. }) = echoing_boards(&sandbox, Duration::from_millis(450));
    assert!(echoes[0] > 400, "{echoes:?}");
    assert_eq!(echoes[1], echoes[0] + 100 + HF_JOINED_LATE);
}
