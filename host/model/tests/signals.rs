//! Frames with signals and inputs from other devices' frames, against the format's own words.

use holdfast_model::{Diagnostic, MessageId, Model, NetworkId, ProcessId, parse};

const EXAMPLE: &str = include_str!("../../../examples/signals.toml");

fn edited(old: &str, new: &str) -> Result<Model, Diagnostic> {
    assert!(EXAMPLE.contains(old), "{old}");
    parse(&EXAMPLE.replacen(old, new, 1), "test")
}

/// The bytes of a frame in which each signal, of the type and with the keys given, has its value.
fn bytes(signals: &[(&str, &str, i64)]) -> Vec<u8> {
    let (mut variables, mut entries) = (String::new(), String::new());
    for (index, (ty, keys, _)) in signals.iter().enumerate() {
        variables += &format!("v{index} = '{ty}'\n");
        entries += &format!("{{ from = 'A.v{index}', {keys} }},");
    }
    let text = format!(
        "period = '1s'\ngoal = 'true'\nnetwork.can = {{}}\n\
         message.m = {{ id = 1, signals = [{entries}] }}\n[process.A.vars]\n{variables}"
    );
    let model = parse(&text, "test").unwrap();
    let (message, value) = (&model.messages[0], |source: usize| signals[source].2);
    let payload = message.pack(|signal| value(signal.source.0));
    assert!(message.signals.iter().all(|s| s.field.read(payload) == value(s.source.0)));
    assert_eq!(message.normalize(payload), payload);
    payload.to_le_bytes()[..message.length].to_vec()
}

#[test]
fn signals_lie_where_a_dbc_puts_them() {
    assert_eq!(bytes(&[("u12", "start = 4", 0xABC)]), [0xC0, 0xAB]);
    assert_eq!(bytes(&[("u12", "start = 3, order = 'big'", 0xABC)]), [0x0A, 0xBC]);
    assert_eq!(bytes(&[("i16", "start = 15, order = 'big'", -2)]), [0, 0xFF, 0xFE]);
    assert_eq!(bytes(&[("i3", "", -1), ("bool", "", 0), ("u5", "", 17)]), [0x17, 0x01]);
    assert_eq!(bytes(&[("u4", "start = 3, order = 'big'", 9), ("u4", "", 5)]), [0x59]);
    assert_eq!(bytes(&[("u8", "start = 8", 1), ("u8", "start = 0", 2), ("u8", "", 3)]), [2, 1, 3]);
    assert_eq!(bytes(&[("u32", "", 1), ("i32", "", i32::MIN.into())]), [1, 0, 0, 0, 0, 0, 0, 0x80]);
}

#[test]
fn a_process_with_two_destinations_is_one_receiver() {
    let (model, command) = (parse(EXAMPLE, "test").unwrap(), MessageId(0));
    assert!(model.receivers(command).eq([ProcessId(1)]));
    assert_eq!(model.written_by(command, ProcessId(1)).count(), 2);
    let payload = model[command].normalize(-1);
    assert_eq!(model.show_payload(command, payload), "{torque = -1, enable = true, counter = 15}");
}

#[test]
fn a_board_that_is_alone_among_other_devices_needs_no_reference_frame() {
    let alone =
        EXAMPLE.replace(r#"to = ["Logger.torque"], "#, "").replace(r#"["Logger.enable"]"#, "[]");
    assert!(parse(&alone, "test").unwrap().clock_sync(NetworkId(0)).is_none());
    assert!(parse(EXAMPLE, "test").unwrap().clock_sync(NetworkId(0)).is_some());
}

#[test]
fn the_sends_of_a_closed_model_must_leave_room_between_periods() {
    let closed = |deadline| {
        let slots = r#"{ slots = 2, pool = ["send command"] }"#;
        edited(slots, &format!("{{ do = 'send command', window = ['2ms', '{deadline}'] }}"))
    };
    assert!(closed("7.25ms").is_ok());
    assert!(closed("7.5ms").unwrap_err().message.contains("taken for one of another period"));
}

#[test]
fn a_mistake_gets_its_cause() {
    let writes = "actions = [{ do = 'torque := 0' }]";
    let second = "[message.other]\nid = 1\nfrom = 'Vcu.torque'\nto = 'Logger.torque'\n";
    let (before, after) = (format!("{second}[message.command]"), format!("{second}[[fault]]"));
    for (old, new, cause) in [
        ("start = 40", "start = 15", "overlaps `torque` at bit 15"),
        ("start = 55", "start = 41", "overlaps `enable` at bit 40"),
        ("start = 55", "start = 57", "past the end of its frame, which has 8 bytes"),
        ("length = 8\n", "length = 6\n", "past the end of its frame, which has 6 bytes"),
        ("start = 55, ", "", "needs a `start`"),
        (r#""big""#, "'motorola'", "unknown byte order"),
        ("length = 8\n", "from = 'Vcu.torque'\n", "either `from` and `to`, or `signals`"),
        ("Vcu.counter", "Logger.enable", "first signal comes from Vcu"),
        (
            r#""Vcu.counter", start = 55, order = "big""#,
            "'Vcu.enable', to = 'Logger.enable'",
            "another signal writes",
        ),
        ("[message.command]", &before, "another message writes Logger.torque"),
        ("[[fault]]", &after, "message `command` writes Logger.torque"),
        ("actions = []", writes, "which a signal of `command` writes"),
        (r#"frame = "Motor""#, "frame = 'Moter'", "unknown background frame"),
        (r#"frame = "Motor""#, "frame = 'command'", "is a message of this model"),
        (r#"frame = "Motor", "#, "", "`start` needs a `frame`"),
        ("start = 16", "start = 49", "past the end"),
        ("start = 16", "signal = 'Speed'", "`start` is missing"),
        ("valid(speed)", "valid(pedal)", "no message writes Vcu.pedal"),
        ("goal = [", "assume = 'Vcu.speed > 0'\ngoal = [", "comes from a frame"),
    ] {
        let error = edited(old, new).expect_err(cause);
        assert!(error.message.contains(cause) && error.help.is_some(), "{cause}: {error:?}");
    }
}
