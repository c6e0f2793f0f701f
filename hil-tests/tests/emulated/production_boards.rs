//! Two ways to run production's code on QEMU: one board alone, and two that echo a count.

use std::process::Command;
use std::time::Duration;

use hil_tests::{Finished, Sandbox, edited, succeed};
use holdfast_firmware::{Recipe, Target, Toolchain, UserC, UserFile, generate};
use holdfast_rig::{
    BoardClock, BoardEvent, BoardSetup, Delivery, EmulatedRig, Frame, Observer, Qemu, Rig,
    Transmission,
};

pub(crate) const ALONE: &str = include_str!("../../models/alone.toml");
pub(crate) const ALONE_HOOKS: &str = include_str!("../../models/alone.c");
const ECHO: &str = include_str!("../../models/echo.toml");
const ECHO_HOOKS: &str = include_str!("../../models/echo.c");

pub(crate) fn build(sandbox: &Sandbox, target: &str) -> Finished {
    sandbox.holdfast(&format!("build model.toml --target {target} --out {target} --json"))
}

/// Runs the very image that a board would get, until it ends QEMU or is reset. It is on no
/// network, so QEMU has all that it uses, the watchdog included.
pub(crate) fn what_it_prints(sandbox: &Sandbox, mischief: &str) -> String {
    sandbox.write("alone.c", edited(ALONE_HOOKS, "/* mischief */", mischief));
    build(sandbox, "production").expect(0, "built");
    let flags = "-machine lm3s6965evb -display none -nic none -monitor none -serial stdio -no-reboot \
                 -icount shift=5 -semihosting -kernel production/A.elf";
    let mut qemu = Command::new("timeout");
    succeed(
        qemu.args(["60", "qemu-system-arm"]).args(flags.split(' ')).current_dir(sandbox.path("")),
    )
}

/// What happens to B, the follower. By default, nothing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Disturbance {
    pub starts_late_ms: u64,
    pub drift_ppm: i32,
    /// Given the time in milliseconds, changes a frame on its way from A. `None` loses it.
    pub on_the_way: Option<fn(u128, Delivery) -> Option<Delivery>>,
    /// How many urgent frames another node sends at once, after a second.
    pub burst: usize,
}

/// Passes frames between the two boards, and keeps the values of B's.
struct Wire {
    disturbance: Disturbance,
    echoes: Vec<u16>,
}

impl Observer for Wire {
    fn intercept(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        let Transmission { sender, frame, ended_at, .. } = *transmission;
        if let (Some(1), &[_, _, low, high]) = (sender, frame.data()) {
            self.echoes.push(u16::from_le_bytes([low, high]));
        }
        let delivery =
            sender.map(|sender| Delivery { to: 1 - sender, frame, delay: Duration::ZERO });
        Vec::from_iter(delivery.and_then(|delivery| match self.disturbance.on_the_way {
            Some(change) if delivery.to == 1 => change(ended_at.as_millis(), delivery),
            _ => Some(delivery),
        }))
    }

    fn delivered(&mut self, _: &Transmission, _: usize, _: Duration) {}

    fn period_began(&mut self, _: usize, _: u32, _: Duration) {}

    fn serial(&mut self, _: usize, bytes: &[u8]) {
        assert_eq!(bytes, b"");
    }

    fn mishap(&mut self, _: usize, event: BoardEvent) {
        panic!("{event:?}");
    }
}

/// QEMU has no CAN controller, so these are its own images with production's supervisor put in.
/// The model's hooks are those of `echo.c`.
pub(crate) fn with_production_supervisor(model: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let model = holdfast_model::parse(model, "echo").unwrap().to_closed().unwrap();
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
    sandbox
}

pub(crate) struct EchoBoards(Sandbox);

impl EchoBoards {
    pub(crate) fn build() -> EchoBoards {
        EchoBoards(with_production_supervisor(ECHO))
    }

    /// B's answers in four seconds: 100 times A's count, plus all the trouble that B was told of.
    pub(crate) fn run(&self, disturbance: Disturbance) -> Vec<u16> {
        let boards =
            [("A.elf", 0), ("B.elf", disturbance.drift_ppm)].map(|(image, drift_ppm)| BoardSetup {
                machine: "lm3s6965evb".into(),
                image: self.0.path(image),
                bus: Some(0),
                clock: BoardClock { drift_ppm, ..BoardClock::default() },
            });
        let mut rig = EmulatedRig::start(Qemu::find().unwrap(), &boards, &[500_000]).unwrap();
        let mut wire = Wire { disturbance, echoes: Vec::new() };
        for (board, start) in [0, disturbance.starts_late_ms].into_iter().enumerate() {
            rig.run_until(Duration::from_millis(start + 1), &mut wire).unwrap();
            rig.send_serial(board, b"go");
        }
        let urgent = Frame::new(embedded_can::StandardId::ZERO, &[0; 8]).unwrap();
        (0..disturbance.burst).for_each(|_| rig.inject(0, Duration::from_secs(1), urgent));
        rig.run_until(Duration::from_secs(4), &mut wire).unwrap();
        wire.echoes
    }
}
