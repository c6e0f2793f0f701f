//! What a DBC adds to a model.

use hil_tests::{Sandbox, edited, example_text};
use holdfast_model::Background;

use super::{VEHICLE, networks, on_the_vehicle, sandbox};

const BY_HAND: &str = r#"background = [
  { name = "EngineData", id = 0x80, length = 8, period = "10ms" },
  { name = "Doors", id = 0x7FF, length = 2, period = "100ms" },
  { name = "Cruise", id = 0x18FEF100, length = 8, period = "50ms" },
]"#;

fn background(model: &str, dbc: &str) -> Vec<Background> {
    let text = holdfast_dbc::import(model, "model", &[dbc]).unwrap().text;
    holdfast_model::parse(&text, "model").unwrap().networks.remove(0).background
}

#[test]
fn a_dbc_counts_as_the_same_frames_written_by_hand_however_it_was_saved() {
    let by_hand = edited(&example_text("resend"), "wcmtt = \"3ms\"", BY_HAND);
    let expected = networks(&Sandbox::with_model(&by_hand), "model.toml");
    let frames = expected[0]["frames"].as_array().unwrap();
    let id_of = |name| &frames.iter().find(|frame| frame["name"] == name).unwrap()["id"];
    assert_eq!([id_of("(Doors)"), id_of("(clock)")], ["0x7ff", "0x7fe"]);

    let marked = format!("\u{FEFF}{}", VEHICLE.replace('\n', "\r\n"));
    let large = "CM_ BO_ 128 \"A remark on this frame, of no great length.\";\n".repeat(90_000);
    let variants: [Vec<u8>; 7] = [
        VEHICLE.into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        VEHICLE.chars().map(|c| c as u8).collect(),
        VEHICLE.replace('\n', "\r").into(),
        format!("{VEHICLE}{large}").into(),
    ];
    let sandbox = Sandbox::new();
    let path = "../r\u{e9}seau du v\u{e9}hicule/bus 1.dbc";
    sandbox.write("models/a.toml", edited(&on_the_vehicle("resend", ""), "vehicle.dbc", path));
    for (index, bytes) in variants.iter().enumerate() {
        sandbox.write(&format!("models/{path}"), bytes);
        assert_eq!(networks(&sandbox, "models/a.toml"), expected, "variant {index}");
    }
}

#[test]
fn slips_in_what_does_not_matter_hide_no_frame() {
    let model = on_the_vehicle("resend", "");
    let expected = background(&model, VEHICLE);
    for (old, new) in [
        ("\"rpm\"", "\"1/2\"\""),
        ("BO_ 2047", "CM_ \"a quote that is never closed;\nBO_ 2047"),
        ("BO_ 2047", "CM_ \"C:\\\";\n  BO_2047"),
        ("BO_ 2047", "CM_ \"no semicolon\" BO_ 2047"),
        ("BO_ 2047", "// BO_ 5 Gone: 8 Body\nBO_ 2047"),
        ("Doors: 2 Body", "Doors : 2"),
        ("Doors: 2 Body", "Doors: 2 Body // the \"doors"),
        ("0|4@1+ (1,0) [0|15]", "0|4@1+"),
        ("BO_ 128 0;\nBA_", "BO_ 128 0; BA_"),
        ("BO_ 128 10;", "BO_ 128 \"10\""),
        ("ENUM  \"Cyclic\",", "ENUM\n  \"Cyclic\",\n  "),
        ("\"Baudrate\" 500000", "\"Baudrate\" 500"),
        ("BO_ 3221225472", "BO_ 1073741824"),
        ("VAL_ 2047", "BO_ 2047 Doors: 2 Body\n SG_ Open : 0|4@1+\nVAL_ 2047"),
    ] {
        assert_eq!(background(&model, &edited(VEHICLE, old, new)), expected, "{new}");
    }
    let unmarked = edited(VEHICLE, "2566844672", &0x18FE_F100.to_string());
    assert_eq!(background(&model, &unmarked), expected);
}

#[test]
fn nothing_in_a_comment_is_a_statement() {
    let model = on_the_vehicle("resend", "");
    let expected = background(&model, VEHICLE);
    for line in [
        "SG_ old_speed was taken out,",
        "BO_ 5 Old: 8 Body",
        "  BO_ 129 is gone; so is",
        r#"BA_ \"GenMsgCycleTime\" BO_ 128 1;"#,
        "VAL_ and CM_ // too",
    ] {
        for end in ["\";", "\" ;  // a remark", "\"\n;"] {
            let comment = format!("CM_ BO_ 128 \"In this release\n{line}\nand so on.{end}\n");
            let before_a_frame = edited(VEHICLE, "BO_ 2047", &format!("{comment}BO_ 2047"));
            assert_eq!(background(&model, &before_a_frame), expected, "{comment}");
            assert_eq!(background(&model, &format!("{VEHICLE}{comment}")), expected, "{comment}");
        }
    }
    for next in ["\"A door.\"", "\"\"", "\";-) a door\""] {
        let dbc = format!("{VEHICLE}CM_ \"left open;\nBO_ 5 Door: 8 Body\nCM_ BO_ 5 {next};");
        assert_eq!(background(&model, &dbc).len(), expected.len() + 1, "{next}");
    }
}

#[test]
fn a_default_interval_fills_the_gaps_and_is_an_assumption_of_the_closed_model() {
    let dbc = edited(VEHICLE, "Time\" 100;", "Time\" 0;") + "BA_ \"GenMsgSendType\" BO_ 128 1;";
    let keys = "dbc_default_interval = '70ms'";
    let frames = background(&on_the_vehicle("resend", keys), &dbc);
    let show = |frame: &Background| format!("{} {}", frame.period, frame.is_assumed);
    assert_eq!(Vec::from_iter(frames.iter().map(show)), ["10ms true", "50ms false", "70ms true"]);
    let stated = on_the_vehicle("resend", &format!("{keys}\ndbc_intervals.Doors = '1s'"));
    assert_eq!(show(&background(&stated, &dbc)[2]), "1000ms false");

    let sandbox = sandbox(keys, dbc);
    let open = sandbox.holdfast("synth model.toml -o closed.toml --json").expect(0, "synthesized");
    let alone = Sandbox::with_model(&sandbox.read("closed.toml"));
    for answer in [open, alone.holdfast("verify model.toml --json").expect(0, "holds")] {
        let listed = answer["assumptions"].to_string();
        assert!(listed.contains("at most once in 70ms (default interval): Doors"), "{listed}");
    }
}

#[test]
fn the_shortest_interval_that_the_dbc_allows_counts() {
    let (event, delay) = ("BA_ \"GenMsgSendType\" BO_ 128 1;", "BA_ \"GenMsgDelayTime\" BO_ 128");
    for (keys, lines, expected) in [
        ("", format!("{delay} 2;"), "10ms"),
        ("", format!("{event} {delay} 2;"), "2ms"),
        ("", format!("{event} {delay} 20;"), "10ms"),
        ("", format!("BA_ \"GenSigSendType\" SG_ 128 Speed 1; {delay} 3;"), "3ms"),
        ("", "BA_ \"GenMsgCycleTimeFast\" BO_ 128 4;".into(), "4ms"),
        ("", "BA_ \"GenMsgCycleTime\" BO_ 128 2.5;".into(), "2.5ms"),
        ("", "BA_ \"GenMsgCycleTime\" BO_ 128 1e30;".into(), "10ms"),
        ("dbc_intervals = { EngineData = '7ms' }", event.into(), "7ms"),
    ] {
        let frames = background(&on_the_vehicle("resend", keys), &format!("{VEHICLE}{lines}"));
        assert_eq!(frames[0].period.to_string(), expected, "{lines}");
    }
    let hopeful = sandbox("dbc_intervals.EngineData = '1s'", VEHICLE).holdfast("check model.toml");
    assert!(hopeful.stderr.contains("it can come every 10ms"), "{}", hopeful.stderr);
}

#[test]
fn the_frames_join_a_network_in_any_layout() {
    let model = edited(&example_text("resend"), "[network.can]\nwcmtt = \"3ms\"", "NETWORK");
    let keys = ["dbc = 'v.dbc'", "dbc_omit = ['Cruise']", "dbc_jitter = '1ms'"];
    let (lines, own) = (keys.join("\n"), "id = 5\nlength = 1\nperiod = '1s'");
    let inline_own = format!("{{ {} }}", own.replace('\n', ", "));
    let dbc = format!("{VEHICLE}BO_ 2147483653 Low: 0 Body\n");
    for network in [
        format!("[network.can]\n{lines}\nbackground = [{inline_own}]"),
        format!("[network.can]\nbackground = [\n{inline_own} # mine\n]\n{lines}"),
        format!("[network.can]\nbackground = [\n{inline_own}, # mine\n]\n{lines}"),
        format!("[network.can]\n{lines}\n[[network.can.background]]\n{own}"),
        format!("network = {{ can = {{ {}, background = [{inline_own}] }} }}", keys.join(", ")),
        format!("[network]\ncan.{}\ncan.background = [{inline_own}]", keys.join("\ncan.")),
    ] {
        let frames = background(&edited(&model, "NETWORK", &network), &dbc);
        let show = |frame: &Background| {
            let id = holdfast_model::can::show_id(frame.id);
            format!("{} {id} {}", frame.name.as_deref().unwrap_or("-"), frame.jitter)
        };
        let expected =
            ["- 0x005 0ms", "Low 0x00000005 1ms", "EngineData 0x080 1ms", "Doors 0x7ff 1ms"];
        assert_eq!(Vec::from_iter(frames.iter().map(show)), expected, "{network}");
    }
}

#[test]
fn only_the_models_own_frames_are_left_out() {
    let model = on_the_vehicle("resend", "");
    let count = |lines: &str| background(&model, &format!("{VEHICLE}{lines}")).len() - 3;
    let mark = |id, model| format!("BA_ \"HoldfastModel\" BO_ {id} \"{model}\";\n");
    let (own, twin, clock) = ("BO_ 256 m: 4 A\n", "BO_ 257 m: 4 A\n", "BO_ 2046 clock: 8 A\n");
    assert_eq!(count(&format!("{own}{clock}")), 1);
    assert_eq!(count(&format!("{own}{clock}{}{}", mark(256, "model"), mark(2046, "model"))), 0);
    assert_eq!(count(&format!("{own}{clock}{}{}", mark(256, "model"), mark(2046, "other"))), 1);
    assert_eq!(count(&format!("{twin}{clock}{}{}", mark(257, "model"), mark(2046, "model"))), 2);
}

#[test]
fn a_suites_shards_must_have_seen_the_same_dbc() {
    let sandbox = sandbox("", VEHICLE);
    let test =
        |name| format!("[[test]]\nname = '{name}'\ncommand = 'check'\nmodel = 'model.toml'\n");
    sandbox.write("suite.toml", test("one") + &test("two"));
    let shard = |n| sandbox.holdfast(&format!("suite suite.toml --shard {n}/2 --out s{n}")).status;
    assert_eq!([shard(1), shard(2)], [Some(0); 2]);
    sandbox.holdfast("merge s1 s2 --out all --json").expect(0, "pass");
    sandbox.write("vehicle.dbc", edited(VEHICLE, "BO_ 128 10;", "BO_ 128 20;"));
    assert_eq!(shard(2), Some(0));
    sandbox.holdfast("merge s1 s2 --out all --json").expect(2, "invalid");
}
