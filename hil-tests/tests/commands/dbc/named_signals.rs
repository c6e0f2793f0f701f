//! Messages and inputs that take their layout from a DBC by name.

use hil_tests::{Sandbox, edited};
use holdfast_model::Model;
use serde_json::json;

use super::{assert_refused, cantools, networks};

const MODEL: &str = include_str!("../../../../examples/motor/motor.toml");
const DBC: &str = include_str!("../../../../examples/motor/motor.dbc");

fn sandbox(model: &str, dbc: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::with_model(model);
    sandbox.write("motor.dbc", dbc);
    sandbox
}

fn imported(model: &str, dbcs: &[&str]) -> Model {
    let text = holdfast_dbc::import(model, "model", dbcs).unwrap().text;
    holdfast_model::parse(&text, "model").expect(&text)
}

#[test]
fn the_export_of_the_closed_model_alone_has_the_users_names_factors_and_units() {
    let long = "TemperatureOfTheWindingsAtTheHottestSensor";
    let input =
        format!("inputs.heat = {{ type = 'u8', frame = 'MotorStatus', signal = '{long}' }}");
    let model = edited(MODEL, "inputs.pedal", &format!("{input}\ninputs.pedal"));
    let dbc = edited(DBC, "degC", "\u{b0}C")
        + "BA_DEF_ SG_ \"SystemSignalLongSymbol\" STRING;\n"
        + &format!("BA_ \"SystemSignalLongSymbol\" SG_ 165 Temperature \"{long}\";\n");
    let open = sandbox(&model, Vec::from_iter(dbc.chars().map(|c| c as u8)));
    open.holdfast("synth model.toml -o closed.toml --json").expect(0, "synthesized");
    let closed = Sandbox::with_model(&open.read("closed.toml"));
    assert!(!networks(&closed, "model.toml").to_string().contains("(MotorCommand)"));
    // The second time, it must know the file for its own.
    for _ in 0..2 {
        closed.holdfast("export dbc model.toml -o own.dbc --json").expect(0, "exported");
    }

    let mut expected = cantools(&open, &["motor.dbc"])["signals"].take();
    assert_eq!(
        expected["MotorStatus"][long],
        json!([23, 8, "big_endian", false, 1, -40, "\u{b0}C"])
    );
    expected["MotorStatus"].as_object_mut().unwrap().remove("Current");
    expected.as_object_mut().unwrap().retain(|name, _| name.starts_with("Motor"));
    assert_eq!(cantools(&closed, &["own.dbc"])["signals"], expected);

    // The export serves as a DBC too.
    let again = edited(&model, "dbc_intervals.BatteryStatus", "#");
    networks(&sandbox(&again, std::fs::read(closed.path("own.dbc")).unwrap()), "model.toml");
}

#[test]
fn any_form_of_toml_gets_the_same_layout() {
    let expected = imported(MODEL, &[DBC]);
    let message = &MODEL[MODEL.find("[message.").unwrap()..MODEL.find("[process.").unwrap()];
    let signals = message.split_once('\n').unwrap().1.trim_end();
    let table = |(from, name)| {
        format!("[[message.MotorCommand.signals]]\nfrom = 'Vcu . {from}' # mine\nname = '{name}'\n")
    };
    let tables = [("torque", "Torque"), ("enable", "Enable"), ("counter", "Counter")].map(table);
    let speed = r#"inputs.speed = { type = "i16", frame = "MotorStatus", signal = "Speed" }"#;
    let dotted = "inputs.speed.type = 'i16'\ninputs.speed.frame = 'MotorStatus'\ninputs.speed.signal = 'Speed'";
    for (old, new) in [
        (message, tables.concat()),
        (message, format!("[message]\nMotorCommand = {{ {signals} }}\n")),
        (message, format!("[message]\nMotorCommand.{signals}\n")),
        ("signals = [", "id = 192\nlength = 8\nnetwork = 'can'\nsignals = [".into()),
        ("\"Torque\"", "'Torque', start = 7, order = 'big', factor = 0.1, offset = 0".into()),
        ("dbc_default", "dbc_omit = ['MotorCommand']\ndbc_default".into()),
        (speed, dotted.into()),
    ] {
        assert_eq!(imported(&edited(MODEL, old, &new), &[DBC]), expected, "{new}");
    }
}

#[test]
fn a_low_29_bit_id_stays_one_and_a_multiplexed_frames_other_signals_can_be_used() {
    let dbc = DBC.replace("BO_ 192", "BO_ 2147483840");
    let dbc = edited(&edited(&dbc, "Fault :", "Fault M :"), "Current :", "Current m1 :");
    let model = imported(MODEL, &[&dbc]);
    assert_eq!(holdfast_model::can::show_id(model.messages[0].id), "0x000000c0");
}

#[test]
fn a_signal_that_says_nothing_of_its_place_gets_a_warning() {
    let warnings = |model: &str| holdfast_dbc::import(model, "model", &[DBC]).unwrap().warnings;
    let name = ", name = \"Enable\"";
    assert!(warnings(&edited(MODEL, name, ""))[0].contains("Vcu.enable has no `name`"));
    assert!(warnings(&edited(MODEL, name, ", start = 20")).is_empty());
}

#[test]
fn each_network_has_its_own_dbc() {
    let second = "[network.rear]\ndbc = 'rear.dbc'\ndbc_default_interval = '1s'\n";
    let model = edited(
        MODEL,
        "[message.MotorCommand]",
        &format!("{second}[message.MotorCommand]\nnetwork = 'rear'"),
    );
    let rear = edited(DBC, "Speed : 7|", "Speed : 55|").replace("BO_ 192", "BO_ 193");
    let both = sandbox(&model, DBC);
    both.write("rear.dbc", &rear);
    assert_refused(&both, "several background frames", "model.toml", "inputs.speed");

    let model = imported(&model.replace("frame =", "network = 'rear', frame ="), &[DBC, &rear]);
    let speed = model.variables.iter().find(|var| var.name == "speed").unwrap();
    assert_eq!(speed.frame.as_ref().unwrap().field.start, 55);
    assert_eq!(holdfast_model::can::show_id(model.messages[0].id), "0x0c1");
    assert_eq!(Vec::from_iter(model.networks.iter().map(|bus| bus.background.len())), [4, 3]);
}

#[test]
fn a_model_that_differs_from_the_dbc_is_shown_both_sides() {
    let (list, torque, speed) = ("signals = [", "\"Torque\"", "\"Speed\"");
    let before_list = |key: &str| format!("{key}\n{list}");
    let omit = "dbc_omit = ['MotorStatus']\ndbc_default";
    for (old, new, cause, place) in [
        (
            "torque = \"i16\"",
            "torque = 'i32'",
            "Vcu.torque is i32, but signal `Torque` of `MotorCommand` is i16",
            torque,
        ),
        ("torque = \"i16\"", "torque = { type = 'u16' }", "is u16, but", torque),
        ("torque = \"i16\"", "torque = 'bool'", "motor.dbc:16: SG_ Torque : 7|16@0-", torque),
        ("type = \"i16\"", "type = 'i15'", "Vcu.speed is i15, but", speed),
        (
            list,
            &before_list("length = 3"),
            "`length = 3` for `MotorCommand`, but the DBC has 8",
            "length",
        ),
        (
            list,
            &before_list("id = 0xC1"),
            "`id = 0xC1` for `MotorCommand`, but the DBC has 0x0c0",
            "0xC1",
        ),
        (list, &before_list("extended = true"), "but the DBC has false", "extended"),
        (
            torque,
            "'Torque', start = 0",
            "`start = 0` for signal `Torque` of `MotorCommand`, but the DBC has 7",
            "start",
        ),
        (speed, "'Speed', order = 'little'", "but the DBC has \"big\"", "order"),
        (speed, "'Speed', factor = 2", "but the DBC has 1.0", "factor"),
        (speed, "'Speed', unit = 'Hz'", "but the DBC has \"rpm\"", "unit"),
        (speed, "'Sped'", "did you mean `Speed`?", "Sped"),
        ("\"MotorStatus\"", "'BateryStatus'", "did you mean `BatteryStatus`?", "Batery"),
        ("\"MotorStatus\"", "'MotorCommand'", "is a message of this model", "inputs.speed"),
        ("message.MotorCommand", "message.MotorComand", "did you mean `MotorCommand`?", "Comand"),
        ("dbc_default", omit, "`dbc_omit` says that it is never sent", speed),
        ("Vcu.torque\",", "Vcu.torq\",", "has no variable `torq`", "torq\""),
        (
            "name = \"Counter\"",
            "name = 'Counter' }, { from = 'Vcu.silent', start = 61",
            "overlaps",
            "61",
        ),
    ] {
        assert_refused(&sandbox(&edited(MODEL, old, new), DBC), cause, "model.toml", place);
    }
}

#[test]
fn a_signal_that_a_model_cannot_have_is_refused_by_name() {
    let (end, speed) = ("CM_ BO_", "Speed : 7|16@0-");
    let before_end = |lines: &str| format!("{lines}\n{end}");
    for (old, new, cause, place) in [
        ("Speed :", "Speed m2 :", "signal `Speed` of `MotorStatus` is multiplexed", "Speed"),
        ("Torque :", "Torque m0M:", "signal `Torque` of `MotorCommand` is multiplexed", "Torque"),
        (end, &before_end("SG_MUL_VAL_ 165 Speed Fault 1-1;"), "is multiplexed", "Speed"),
        (
            end,
            &before_end("SIG_VALTYPE_ 165 Speed : 1;"),
            "`Speed` of `MotorStatus` is a floating",
            "Speed",
        ),
        (speed, "Speed : 7|40@0-", "signed, with 40 bits, and no type is", "Speed"),
        (speed, "Speed : 63|16@0-", "past the end of the frame", "Speed"),
        (speed, "Speed : 99999999999|16@0-", "past the end of the frame", "Speed"),
        ("MotorStatus: 8", "MotorStatus: 64", "has 64 bytes", "Speed"),
        (end, &before_end("BO_ 5 MotorCommand: 8 Vcu"), "two frames called", "[message."),
    ] {
        assert_refused(&sandbox(MODEL, edited(DBC, old, new)), cause, "model.toml", place);
    }
    let again = before_end("BO_ 165 MotorStatus: 8 Motor\n SG_ Speed : 0|16@1- (1,0) [0|0] \"\" X");
    for (old, new, cause, place) in [
        (speed, "Speed : 7|16@2-", "cannot read this signal", "@2"),
        (end, &again, "defined twice, and differently", "0|16@1-"),
    ] {
        assert_refused(&sandbox(MODEL, edited(DBC, old, new)), cause, "motor.dbc", place);
    }
}
