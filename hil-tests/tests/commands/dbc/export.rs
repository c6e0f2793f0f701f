//! What the real cantools makes of an export.

use std::collections::BTreeSet;
use std::fs::File;

use hil_tests::{Sandbox, edited, example_text, frames, succeed};
use serde_json::{Value, json};

use super::{VEHICLE, cantools, list, python};

#[test]
fn cantools_decodes_a_runs_log_to_the_values_in_its_report() {
    let sandbox = Sandbox::with_model(include_str!("types.toml"));
    sandbox.write("vehicle.dbc", VEHICLE);
    let report = sandbox.run("--campaign random --periods 40 --shrink 1").expect(1, "fail");
    let decoded = cantools(&sandbox, &["out/bus.dbc", "out/bus.log"]);

    let (mut negative, mut corrupted) = (BTreeSet::new(), 0);
    for period in list(&report["troubled_periods"]) {
        let tag = period["period"].as_u64().unwrap() - 1;
        let logged = list(&decoded["frames"]).filter(|frame| frame["period_tag"] == tag);
        let pair = |frame: &Value| (frame["message"].clone(), frame["value"].clone());
        let reported = Vec::from_iter(list(&period["frames"]).map(pair));
        assert_eq!(Vec::from_iter(logged.map(pair)), reported);
        for frame in list(&period["frames"]) {
            corrupted += usize::from(!frame["corrupted_to"].is_null());
            if frame["value"].as_i64().unwrap() < 0 {
                negative.insert(frame["message"].as_str().unwrap());
            }
        }
    }
    assert!(corrupted > 0 && negative == BTreeSet::from(["odd", "wide"]), "{report:#}");
    let named = |name| list(&decoded["frames"]).filter(move |frame| frame["message"] == name);
    assert!(named("odd").any(|frame| frame["sequence"] == 1));
    assert!(named("Cruise").count() > 0 && named("background_0x00000007").count() > 0);

    // Each reference times the one before, so all of them agree on when the first period began.
    let references = Vec::from_iter(named("holdfast_clock"));
    let beginnings = Vec::from_iter(references.windows(2).rev().take(10).map(|pair| {
        let number = |index: usize, key: &str| pair[index][key].as_f64().unwrap();
        assert_eq!(number(1, "count"), number(0, "count") + 1.0);
        number(0, "time") - number(1, "period") * 0.02 - number(1, "previous_end") * 1e-6
    }));
    assert_eq!(beginnings.len(), 10);
    assert!(beginnings.iter().all(|at| (at - beginnings[0]).abs() < 200e-6), "{beginnings:?}");

    // An export leaves out the background frames, and cantools's own command passes over them.
    sandbox.holdfast("export dbc model.toml -o own.dbc --json").expect(0, "exported");
    let log = File::open(sandbox.path("out/bus.log")).unwrap();
    let lines =
        succeed(python(&sandbox).args(["-m", "cantools", "decode", "-s", "own.dbc"]).stdin(log));
    assert_eq!(lines.lines().count(), list(&decoded["frames"]).count());
    assert!(lines.contains(":: wide(period_tag: 0,") && lines.contains("Unknown frame id 128"));

    // The log has empty frames, and 29-bit ids that would fit in 11.
    succeed(python(&sandbox).args(["-m", "can.logconvert", "out/bus.log", "again.log"]));
    let again = sandbox.read("again.log").replace(" R\n", "\n");
    assert_eq!(frames(&again), frames(&sandbox.read("out/bus.log")));

    // What the run leaves needs the vehicle's DBC no longer.
    std::fs::remove_file(sandbox.path("vehicle.dbc")).unwrap();
    sandbox.holdfast("replay out/replay.toml --json").expect(1, "fail");
    sandbox.holdfast("verify out/model.toml --json").expect(1, "violated");
}

#[test]
fn any_name_survives() {
    let long = ["a", "b"].map(|end| format!("{}{end}", "long_".repeat(8)));
    let names = ["BO_", "holdfast_clock", "VECTOR__INDEPENDENT_SIG_MSG", &long[0], &long[1]];
    let mut model = "period = '2.5ms'\ntick = '500us'\ngoal = 'true'\n".to_owned();
    model += "[network.'a \"bus\"']\n[process.VERSION]\nvars.x = 'u8'\n";
    model += "actions = [{ do = 'send BO_' }, { slots = 1, pool = ['send holdfast_clock'] }]\n";
    model += "[process.Vector__XXX]\nvars.x = 'u8'\n[message]\n";
    for (id, name) in names.iter().enumerate() {
        model += &format!("{name} = {{ id = {id}, from = 'VERSION.x', to = 'Vector__XXX.x' }}\n");
    }
    let sandbox = Sandbox::with_model(&model);
    sandbox.holdfast("export dbc model.toml -o own.dbc --json").expect(0, "exported");
    let read = cantools(&sandbox, &["own.dbc"]);
    assert_eq!(read["nodes"], json!(["VERSION", "Vector__XXX"]));
    let found = BTreeSet::from_iter(read["messages"].as_object().unwrap().keys().map(|n| &**n));
    assert_eq!(found, names.into_iter().chain(["holdfast_clock_1"]).collect());
    let (senders, receivers) = (["VERSION"], ["Vector__XXX"]);
    assert_eq!(
        read["messages"]["BO_"],
        json!({ "senders": senders, "receivers": receivers, "cycle": 2.5, "send_type": "Cyclic" })
    );
    assert_eq!(read["messages"]["holdfast_clock"]["send_type"], "IfActive");

    let merged = edited(&model, "[process.VERSION]", "dbc = 'own.dbc'\n[process.VERSION]");
    let alone = super::networks(&sandbox, "model.toml");
    sandbox.write("model.toml", merged);
    assert_eq!(super::networks(&sandbox, "model.toml"), alone);
}

#[test]
fn an_export_is_of_one_network_and_replaces_only_itself() {
    let model = edited(&example_text("resend"), "[message]", "[network.body]\n[message]");
    let model = model.replace("0x100,", "0x100, network = 'body',");
    let sandbox = Sandbox::with_model(&model.replace("{ id = 0x2", "{ network = 'can', id = 0x2"));
    let refused = |arguments: &str, cause: &str| {
        let finished = sandbox.holdfast(&format!("export {arguments}"));
        assert!(finished.status == Some(2) && finished.stderr.contains(cause), "{finished:?}");
    };
    refused("dbc model.toml", "--network");
    refused("dbc model.toml --network bod", "did you mean `body`?");
    refused("promela model.toml --network body", "--network");
    for _ in 0..2 {
        sandbox
            .holdfast("export dbc model.toml --network body -o b.dbc --json")
            .expect(0, "exported");
    }
    let text = sandbox.read("b.dbc");
    assert!(text.contains("BO_ 256 m: 4 A") && !text.contains("req"), "{text}");
    sandbox.write("b.dbc", text + "BO_ 5 Mine: 8 A\n");
    refused("dbc model.toml --network body -o b.dbc", "--force");

    sandbox.write("model.toml", example_text("protect"));
    refused("dbc model.toml", "holdfast synth");
}

#[test]
fn a_slower_message_has_its_true_cycle_time() {
    for (sends, cycle, send_type) in [
        (&["every = 10, offset = 3"][..], 100, "Cyclic"),
        (&["every = 4", "every = 4, offset = 2"], 20, "Cyclic"),
        (&["every = 10", "every = 10, offset = 7"], 30, "IfActive"),
        (&["every = 5", "every = 10"], 50, "Event"),
    ] {
        let actions = sends.iter().map(|rate| format!("{{ do = 'send m', {rate} }},"));
        let sandbox = Sandbox::with_model(&format!(
            "period = '10ms'\ngoal = 'true'\nnetwork.can = {{}}\nprocess.B.vars.m = 'u8'\n\
             message.m = {{ id = 1, from = 'A.m', to = 'B.m' }}\n\
             process.A = {{ vars.m = 'u8', actions = [{}] }}",
            String::from_iter(actions)
        ));
        sandbox.holdfast("export dbc model.toml -o own.dbc --json").expect(0, "exported");
        let message = &cantools(&sandbox, &["own.dbc"])["messages"]["m"];
        assert_eq!((&message["cycle"], &message["send_type"]), (&cycle.into(), &send_type.into()));
    }
}

#[test]
fn signals_with_no_dbc_get_their_variables_names_and_inputs_may_share_bits() {
    let more = "pedal = 'u12', sign = { type = 'bool', frame = 'Motor', start = 31 }";
    let model = edited(&example_text("signals"), "pedal = \"u12\"", more);
    let model = edited(&model, "start = 40 }", "start = 40, name = 'counter', unit = 'on;\"' }");
    let sandbox = Sandbox::with_model(&model);
    sandbox.holdfast("export dbc model.toml -o own.dbc --json").expect(0, "exported");
    let signals = cantools(&sandbox, &["own.dbc"])["signals"].take();
    assert_eq!(
        signals["command"],
        json!({
            "torque": [0, 16, "little_endian", true, 1, 0, null],
            "counter": [40, 1, "little_endian", false, 1, 0, "on<U+003B><U+0022>"],
            "counter_1": [55, 4, "big_endian", false, 1, 0, null],
        })
    );
    assert_eq!(signals["Motor"], json!({ "sign": [31, 1, "little_endian", false, 1, 0, null] }));
    assert!(sandbox.read("own.dbc").contains("Vcu.speed reads the little-endian i16 at bit 16"));
}

#[test]
fn the_reference_of_a_model_with_slower_actions_has_its_period_in_two_parts() {
    let sandbox = Sandbox::with_model(
        "period = '100ms'\ngoal = 'true'\nnetwork.can = {}\nprocess.B.vars.m = 'u8'\n\
         message.m = { id = 1, from = 'A.m', to = 'B.m' }\n\
         process.A = { vars.m = 'u8', actions = [{ do = 'send m', every = 2 }] }",
    );
    sandbox.run("--campaign random --periods 6").expect(0, "pass");
    let decoded = cantools(&sandbox, &["out/bus.dbc", "out/bus.log"]);
    let references = list(&decoded["frames"]).filter(|frame| frame["message"] == "holdfast_clock");
    let parts =
        references.map(|frame| ["period_low", "period_high"].map(|key| frame[key].as_u64()));
    let parts = BTreeSet::from_iter(parts);
    assert!((0..5).all(|period| parts.contains(&[Some(period), Some(0)])), "{parts:?}");
}

#[test]
fn a_standby_time_master_has_a_reference_of_its_own() {
    let sandbox = Sandbox::with_model(&example_text("standby"));
    sandbox.holdfast("export dbc model.toml -o own.dbc --json").expect(0, "exported");
    let read = cantools(&sandbox, &["own.dbc"]);
    assert_eq!(
        read["messages"]["holdfast_clock_Standby"],
        json!({ "senders": ["Standby"], "receivers": ["Primary"], "cycle": 20, "send_type": "IfActive" })
    );
    assert_eq!(read["signals"]["holdfast_clock_Standby"], read["signals"]["holdfast_clock"]);
    assert!(sandbox.read("own.dbc").contains("BO_ 2046 holdfast_clock_Standby: 8"));
}
