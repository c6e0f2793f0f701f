//! Short campaigns with the faults of a process and with other devices' frames. They run in real
//! time, so their plans name each period.

use serde_json::Value;

/// These let a busy machine hold a frame up for a tenth of a second.
const TIMES: &str = "
period = '1200ms'
tick = '10ms'
clock_skew = '400ms'
network.can.wcmtt = '300ms'
";

pub(crate) struct Scenario {
    pub name: &'static str,
    faults: &'static str,
    model: &'static str,
    pub plan: &'static str,
    /// Takes the report of a run that has passed.
    pub check: fn(&Value),
}

impl Scenario {
    pub(crate) fn model(&self) -> String {
        format!("{TIMES}fault = [{}]{}", self.faults, self.model)
    }
}

const SENSOR: &str = r#"
goal = "healthy(A) && healthy(B) implies B.out == A.sensor"
message.m = { id = 0x100, from = "A.m", to = ["B.m"] }

[process.A]
inputs = { sensor = "u16" }
vars = { m = "u16" }
actions = [
  { do = "m := sensor", window = ["0ms", "20ms"] },
  { do = "send m", window = ["0ms", "40ms"] },
]

[process.B]
vars = { m = "u16" }
outputs = { out = "u16" }
actions = [{ do = "out := m", window = ["1000ms", "1100ms"] }]
"#;

pub(crate) const NO_FAULT: Scenario = Scenario {
    name: "plain",
    faults: "",
    model: SENSOR,
    plan: "periods = 2\nthen = 'random'",
    check: |report| assert_eq!(report["conforming_periods"], 2),
};

/// It is quick, since with no standby no board has to listen before it starts the clock.
pub(crate) const FOLLOWER_STOPS: Scenario = Scenario {
    name: "follower",
    faults: "{ kind = 'reset', max_per_period = 1, on = ['B'] }",
    model: SENSOR,
    plan: r#"
period = [
  { faults = [{ kind = "reset", on = "B", after = 1 }] },
  { inputs.A.sensor = 3, returns = ["B"] },
  { restart = true, faults = [{ kind = "reset", on = "B" }] },
]
"#,
    check: |report| {
        assert_eq!((&report["faults_injected"], &report["restarts"]), (&2.into(), &1.into()));
        // Both boards are healthy only in the period in which B is back.
        assert_eq!(report["premises"][0]["periods"], 1, "{report:#}");
    },
};

/// The time master stops and comes back. After a restart of both boards, it is absent.
pub(crate) const MASTER_STOPS: Scenario = Scenario {
    name: "master",
    faults: "{ kind = 'reset', max_per_period = 1, on = ['A'] }",
    model: SENSOR,
    plan: r#"
period = [
  { inputs.A.sensor = 1 },
  { inputs.A.sensor = 2, faults = [{ kind = "reset", on = "A", after = 1 }] },
  { inputs.A.sensor = 3, returns = ["A"] },
  { inputs.A.sensor = 4, restart = true, faults = [{ kind = "reset", on = "A" }] },
]
"#,
    check: |report| {
        assert_eq!((&report["faults_injected"], &report["restarts"]), (&2.into(), &1.into()));
        // A sends `m` in the first period, and again when it is back.
        assert_eq!(report["frames"], 2, "{report:#}");
    },
};

/// The time master crashes with its frame still queued, and the standby runs on alone.
pub(crate) const CRASH: Scenario = Scenario {
    name: "crash",
    faults: "{ kind = 'crash', max = 1, on = ['A'] }",
    model: SENSOR,
    plan: r#"
period = [
  { inputs.A.sensor = 1 },
  { inputs.A.sensor = 2, faults = [{ kind = "crash", on = "A", after = 2, queued = [2] }] },
  { repeat = 3 },
]
"#,
    check: |report| {
        let counts = (&report["faults_injected"], &report["conforming_periods"]);
        assert_eq!(counts, (&2.into(), &5.into()), "{report:#}");
    },
};

/// A frame is lost, and the next one is altered.
pub(crate) const FRAME_FAULTS: Scenario = Scenario {
    name: "frames",
    faults: "{ kind = 'message-loss', max = 1 }, { kind = 'message-corruption', max = 1 }",
    model: r#"
goal = "true"
message.m = { id = 0x100, from = "A.m", to = ["B.m"] }
process.A = { vars = { m = "u8" }, actions = [{ do = "send m", window = ["0ms", "40ms"] }] }
process.B.vars.m = "u8"
"#,
    plan: r#"
period = [
  { faults = [{ kind = "message-loss", on = "m" }] },
  { faults = [{ kind = "message-corruption", on = "m", value = 9 }] },
]
"#,
    check: |report| {
        let counts = (&report["faults_injected"], &report["conforming_periods"]);
        assert_eq!(counts, (&2.into(), &2.into()), "{report:#}");
    },
};

/// The gateway alters a frame that has no header, drops one, and adds one.
pub(crate) const LIES: Scenario = Scenario {
    name: "lies",
    faults: "{ kind = 'byzantine', max_per_period = 1, on = ['A'] }",
    model: r#"
goal = "healthy(A) implies (valid(B.m) == A.ready)"
message.m = { id = 0x100, signals = [{ from = "A.m", to = ["B.m"], start = 4 }] }

[process.A]
inputs = { ready = "bool" }
vars = { m = { type = "u8", init = 7 } }
actions = [{ do = "if ready then send m", window = ["0ms", "60ms"] }]

[process.B]
vars = { m = "u8" }
actions = []
"#,
    plan: r#"
[[period]]
inputs.A.ready = true
[[period]]
inputs.A.ready = true
faults = [{ kind = "byzantine", on = "m", value = { m = 9 } }]
[[period]]
inputs.A.ready = true
faults = [{ kind = "byzantine", on = "m", silent = true }]
[[period]]
inputs.A.ready = false
faults = [{ kind = "byzantine", on = "m", value = { m = 11 } }]
"#,
    check: |report| {
        let counts = (&report["faults_injected"], &report["conforming_periods"]);
        assert_eq!(counts, (&3.into(), &4.into()), "{report:#}");
    },
};

/// The only member of its network reads a device's frame, and sends one for a device.
pub(crate) const ALONE: Scenario = Scenario {
    name: "alone",
    faults: "",
    model: r#"
goal = "valid(A.speed) && A.speed == 1234 implies A.m == 1234"
network.can.background = [{ name = "Motor", id = 0x0A5, length = 4, period = "1200ms" }]
message.m = { id = 0x100, signals = [{ from = "A.m" }] }

[process.A]
inputs = { speed = { type = "i16", frame = "Motor", start = 16 } }
vars = { m = "i16" }
actions = [
  { do = "m := speed", window = ["0ms", "20ms"] },
  { do = "send m", window = ["0ms", "40ms"] },
]
"#,
    plan: "period = [{ repeat = 4, inputs.A.speed = 1234 }, { withhold = ['Motor'] }]",
    check: |report| {
        let periods = report["premises"][0]["periods"].as_u64().unwrap();
        assert!((1..=4).contains(&periods), "{report:#}");
        assert_eq!(report["frames"], 5);
    },
};
