//! Seeded random layouts, in both byte orders and at any start bit, against the real cantools.

use std::collections::BTreeMap;

use hil_tests::{Sandbox, checkout, succeed};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::{Map, Value};

use super::{cantools, list, python};

struct Signal {
    /// Of its variables too.
    name: String,
    ty: String,
    /// As in `7|16@0-`.
    place: String,
}

/// Signals that do not overlap, in a frame of `length` bytes.
fn layout(rng: &mut ChaCha8Rng, frame: &str, length: u32) -> Vec<Signal> {
    let (mut signals, mut taken) = (Vec::new(), 0u128);
    for attempt in 0..200 {
        let widest = [32, 16, 4][attempt * 3 / 200];
        let (start, width) = (rng.random_range(0..8 * length), rng.random_range(1..=widest));
        let (is_big, is_signed) = (rng.random_bool(0.5), width > 1 && rng.random_bool(0.5));
        // A big-endian signal runs down each byte, and goes on at the top of the next.
        let next = |&bit: &u32| {
            Some(if !is_big {
                bit + 1
            } else if bit % 8 == 0 {
                bit + 15
            } else {
                bit - 1
            })
        };
        let bits = std::iter::successors(Some(start), next).take(width);
        let bits = bits.fold(0u128, |all, bit| all | 1 << bit);
        if bits & taken == 0 && bits >> (8 * length) == 0 && signals.len() < 6 {
            taken |= bits;
            let (letter, sign) = if is_signed { ('i', '-') } else { ('u', '+') };
            signals.push(Signal {
                name: format!("{frame}_{}", signals.len()),
                ty: if width == 1 && is_big {
                    "bool".to_owned()
                } else {
                    format!("{letter}{width}")
                },
                place: format!("{start}|{width}@{}{sign}", u8::from(!is_big)),
            });
        }
    }
    signals
}

/// A DBC, and a model that knows only its names. `A` sends the frames `Out0`, `Out1` and so on to
/// `B`, and reads `In0`, `In1` and so on. The goal is false, so a report has each period's values.
fn system(seed: u64, frames: u32) -> Sandbox {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut dbc = "VERSION \"\"\nNS_ :\nBS_:\nBU_: A B\n".to_owned();
    let [mut messages, mut inputs, mut vars, mut actions] = [const { String::new() }; 4];
    let mut draw = |frame: &str, id: u32| {
        let length = if id.is_multiple_of(2) { 8 } else { rng.random_range(1..=8) };
        let signals = layout(rng, frame, length);
        dbc += &format!("BO_ {id} {frame}: {length} A\n");
        for Signal { name, place, .. } in &signals {
            dbc += &format!(" SG_ {name} : {place} (0.5,-3) [0|0] \"V\" B\n");
        }
        signals
    };
    for number in 0..frames {
        let frame = format!("In{number}");
        for Signal { name, ty, .. } in draw(&frame, 0x200 + number) {
            inputs +=
                &format!("{name} = {{ type = '{ty}', frame = '{frame}', signal = '{name}' }}\n");
        }
        let frame = format!("Out{number}");
        messages += &format!("[message.{frame}]\nsignals = [");
        for Signal { name, ty, .. } in draw(&frame, 0x100 + number) {
            messages += &format!("{{ from = 'A.{name}', to = 'B.{name}', name = '{name}' }},");
            inputs += &format!("any_{name} = '{ty}'\n");
            vars += &format!("{name} = '{ty}'\n");
            actions += &format!("{{ do = '{name} := any_{name}', window = ['0ms', '50ms'] }},\n");
        }
        messages += "]\n";
        actions += &format!("{{ do = 'send {frame}', window = ['0ms', '50ms'] }},\n");
    }
    let sandbox = Sandbox::with_model(&format!(
        "period = '100ms'\ngoal = 'false'\nwcet = '100us'\n\
         [network.can]\ndbc = 'bus.dbc'\ndbc_default_interval = '100ms'\n{messages}\
         [process.A]\nactions = [{actions}]\n[process.A.inputs]\n{inputs}\
         [process.A.vars]\n{vars}[process.B.vars]\n{vars}"
    ));
    sandbox.write("bus.dbc", dbc);
    sandbox
}

/// Eight of each frame, with their values.
fn encoded_by_cantools(sandbox: &Sandbox) -> Value {
    let script = checkout().join("hil-tests/tests/commands/dbc/encode.py");
    serde_json::from_str(&succeed(python(sandbox).arg(script).arg("bus.dbc"))).unwrap()
}

#[test]
fn the_model_and_its_export_lay_signals_out_as_cantools_does() {
    let sandbox = system(0, 40);
    let imported =
        holdfast_dbc::import(&sandbox.read("model.toml"), "", &[&sandbox.read("bus.dbc")]);
    let model = holdfast_model::parse(&imported.unwrap().text, "").unwrap();
    let encoded = encoded_by_cantools(&sandbox);
    assert_eq!(list(&encoded).count(), 2 * 40 * 8);
    for frame in list(&encoded) {
        let bytes = list(&frame["data"]).map(|byte| byte.as_i64().unwrap());
        let data = bytes.enumerate().fold(0, |data, (index, byte)| data | byte << (8 * index));
        let values = &frame["values"];
        if let Some(message) = model.messages.iter().find(|m| frame["message"] == m.name) {
            let packed =
                message.pack(|signal| values[&model[signal.source].name].as_i64().unwrap());
            assert_eq!((packed, message.length), (data, list(&frame["data"]).count()), "{frame}");
            continue;
        }
        for (name, value) in values.as_object().unwrap() {
            let input = model.variables.iter().find(|var| var.name == *name).unwrap();
            assert_eq!(input.frame.as_ref().unwrap().field.read(data), *value, "{frame}");
        }
    }

    sandbox.holdfast("export dbc model.toml -o own.dbc --json").expect(0, "exported");
    let mut exported = cantools(&sandbox, &["own.dbc"])["signals"].take();
    exported.as_object_mut().unwrap().remove("holdfast_clock");
    assert_eq!(exported, cantools(&sandbox, &["bus.dbc"])["signals"]);
}

#[test]
fn the_boards_and_cantools_agree_on_every_frame() {
    for seed in 1..=holdfast_fuzz_seeded::seeds(1).end {
        let sandbox = system(seed, 6);
        let encoded = encoded_by_cantools(&sandbox);
        let encoded = Vec::from_iter(list(&encoded));
        // No frame comes before the first period, so cantools's are for the eight after it.
        let turns = Vec::from_iter(
            (0..8).map(|turn| Vec::from_iter(encoded.iter().copied().skip(turn).step_by(8))),
        );
        let model = sandbox.read("model.toml");
        let mut plan = "[[period]]\n".to_owned();
        for frames in &turns {
            plan += "[[period]]\n";
            for (name, value) in frames.iter().flat_map(|frame| values(frame)) {
                let prefix = if name.starts_with("Out") { "any_" } else { "" };
                let is_bool = |line: &str| line.starts_with(name) && line.contains("'bool'");
                let value =
                    if model.lines().any(is_bool) { &Value::Bool(value == 1) } else { value };
                plan += &format!("inputs.A.{prefix}{name} = {value}\n");
            }
        }
        sandbox.write("plan.toml", plan);
        let report = sandbox.run("--plan plan.toml --shrink 1").expect(1, "fail");
        assert_eq!(report["conforming_periods"], 9, "seed {seed}: {report:#}");
        let decoded = cantools(&sandbox, &["out/bus.dbc", "out/bus.log"]);

        for (turn, frames) in turns.iter().enumerate() {
            let reported = list(&report["troubled_periods"][turn + 1]["values"]);
            let reported = BTreeMap::from_iter(
                reported.map(|entry| (entry["name"].as_str().unwrap(), &entry["value"])),
            );
            for &frame in frames {
                let is_sent = frame["message"].as_str().unwrap().starts_with("Out");
                let mut logged =
                    list(&decoded["frames"]).filter(|it| it["message"] == frame["message"]);
                // The rig fills the unused bits of another device's frame with noise.
                let has_values = |it: &&Value| values(frame).iter().all(|(k, v)| it[k] == *v);
                let logged = if is_sent { logged.nth(turn + 1) } else { logged.find(has_values) };
                let logged = logged.unwrap_or_else(|| panic!("seed {seed}: no {frame} in the log"));
                let context = format!("seed {seed}: {frame} {logged} {reported:?}");
                assert!(!is_sent || logged["data"] == frame["data"], "{context}");
                for name in values(frame).keys() {
                    for board in if is_sent { &["A", "B"][..] } else { &["A"] } {
                        assert_eq!(
                            reported[&*format!("{board}.{name}")],
                            &logged[name],
                            "{context}"
                        );
                    }
                }
            }
        }
    }
}

fn values(frame: &Value) -> &Map<String, Value> {
    frame["values"].as_object().unwrap()
}
