//! What an import refuses, and where it says that the mistake is.

use hil_tests::edited;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::{VEHICLE, assert_refused, on_the_vehicle, sandbox};

#[test]
fn a_frame_with_no_least_interval_is_named() {
    for (old, new, cause) in [
        ("Time\" 100;", "Time\" 0;", "1 frame can be sent: Doors"),
        ("BA_DEF_DEF_  \"GenMsgCycleTime\" 100;", "", "0x7ff: it has no GenMsgCycleTime"),
        ("BO_ 128 10;", "BO_ 128 0;", "EngineData"),
        ("BO_ 128 10;", "BO_ 128 -10;", "EngineData"),
        ("BO_ 128 10;", "BO_ 128 \"NaN\";", "EngineData"),
        ("BO_ 128 0;", "BO_ 128 1;", "Spontaneous"),
        ("BO_ 128 0;", "BO_ 128 1; BA_DEF_ BO_ \"GenMsgSendType\" ENUM \"\",\"Cyclic\";", "Spont"),
        ("BO_ 128 0;", "BO_ 128 9;", "EngineData"),
        ("Type\" \"NoMsgSendType\"", "Type\" \"IfActive\"", "2 frames can be sent: Cruise, Doors"),
        ("Type\" \"Cyclic\";", "Type\" \"OnChange\";", "3 frames"),
        ("VAL_ 2047", "BA_ \"GenSigSendType\" SG_ 2047 Open 1;\nVAL_ 2047", "its signal Open"),
    ] {
        assert_refused(&sandbox("", edited(VEHICLE, old, new)), cause, "model.toml", "dbc =");
    }
}

#[test]
fn the_refusal_lists_every_frame_as_a_table_to_fill_in() {
    let frames: String = (1000..1300).map(|id| format!("BO_ {id} Event{id}: 1 X\n")).collect();
    let sandbox = sandbox("", frames);
    let answer = sandbox.holdfast("check model.toml --json").expect(2, "invalid");
    let (_, table) = answer["errors"][0]["help"].as_str().unwrap().split_once('\n').unwrap();
    let model = sandbox.read("model.toml");
    sandbox.write("model.toml", model + &table.replace('?', "1000"));
    let frames = super::networks(&sandbox, "model.toml")[0]["frames"].take();
    assert_eq!(frames.to_string().matches("(Event").count(), 300);
}

#[test]
fn all_frames_that_cannot_be_taken_are_listed_at_once() {
    let long: String = (1000..1045).map(|id| format!("BO_ {id} Long{id}: 20 X\n")).collect();
    let others = "BO_ 128 Twin: 8 X\nBO_ 2684354688 Wide: 8 X\nBA_ \"VFrameFormat\" BO_ 2047 2;";
    let sandbox = sandbox("dbc_omit = ['Cruise']", format!("{VEHICLE}{long}{others}"));
    let answer = sandbox.holdfast("check model.toml --json").expect(2, "invalid");
    let (_, list) = answer["errors"][0]["help"].as_str().unwrap().split_once('\n').unwrap();
    sandbox.write("model.toml", on_the_vehicle("resend", list));
    let frames = super::networks(&sandbox, "model.toml")[0]["frames"].to_string();
    assert!(frames.contains("EngineData") && !frames.contains("Cruise"), "{frames}");
}

#[test]
fn a_mistake_in_the_dbc_is_shown_there() {
    for (line, cause) in [
        ("BO_ 5 Long: 64 Body", "has 64 bytes"),
        ("BO_ 128 Twin: 8 Body", "and so has `EngineData`"),
        ("BO_ 256 Rival: 4 Body", "and so has message `m`"),
        ("BO_ 256 m: 8 Body", "and so has message `m`"),
        ("BO_ 2684354688 Wide: 8 Body", "does not fit"),
        ("BO_ 99999999999 Wider: 8 Body", "cannot read this frame"),
        ("BO_ 0x10 Hex: 8 Body", "decimal id"),
        ("B0_ 5 Typo: 8 Body", "not a DBC statement"),
        ("BA_ \"GenMsgCycleTime\" BO_ 128 1,5;", "cannot read this statement"),
        ("BA_ \"Baudrate\" 250000;", "Baudrate is 250000, but network `can` runs at 500000"),
    ] {
        assert_refused(&sandbox("", format!("{VEHICLE}{line}")), cause, "vehicle.dbc", line);
    }
    for (format, cause) in [(2, "is a CAN FD frame"), (1, "is for a 29-bit one")] {
        let dbc = format!("{VEHICLE}BA_ \"VFrameFormat\" BO_ 2047 {format};");
        assert_refused(&sandbox("", &dbc), cause, "vehicle.dbc", "Doors");
        sandbox("dbc_omit = ['Doors']", dbc).holdfast("check model.toml --json").expect(0, "valid");
    }
    assert_refused(&sandbox("", "\n"), "defines no frame", "vehicle.dbc", "");
}

#[test]
fn a_mistake_in_the_model_is_shown_on_the_line_that_the_user_wrote() {
    for (old, new, cause) in [
        ("vehicle.dbc", "missing.dbc", "there is no such file"),
        ("\"vehicle.dbc\"", "\".\"", "there is no such file"),
        ("dbc = \"vehicle.dbc\"", "dbc_jitter = '1ms'", "needs a DBC"),
        ("[message]", "dbc_intervals.Dors = '1s'\n[message]", "did you mean `Doors`?"),
        ("[message]", "dbc_omit = ['Cruse']\n[message]", "did you mean `Cruise`?"),
        ("[message]", "dbc_omitt = []\n[message]", "did you mean `dbc_omit`?"),
        ("m := rsp", "m := rps", "`rps`"),
        ("[[fault]]", "protect = 5\n[[fault]]", "needs a table"),
        ("[process.A]", "patterns = ['nonesuch']\n[process.A]", "nonesuch"),
    ] {
        let sandbox = sandbox("", VEHICLE);
        let model = edited(
            &sandbox.read("model.toml"),
            "[process.A]",
            "[[protect]]\non = 'm'\n[process.A]",
        );
        sandbox.write("model.toml", edited(&model, old, new));
        assert_refused(&sandbox, cause, "model.toml", new.lines().next().unwrap());
    }

    // These come to light only once the frames are in.
    let crowded = sandbox("dbc_intervals.Doors = '100us'", VEHICLE);
    assert_refused(&crowded, "overloaded", "model.toml", "[network.can]");
    let late = sandbox("dbc_intervals.EngineData = '400us'", VEHICLE);
    let send = r#""send m", window = ["0ms", "98ms"]"#;
    let model = late.read("model.toml");
    late.write("model.toml", edited(&model, r#""send m", window = ["0ms", "40ms"]"#, send));
    assert_refused(&late, "after its period has ended", "model.toml", send);
}

#[test]
fn far_more_than_a_bus_has_is_refused() {
    let frames: String = (0..3000).map(|id| format!("BO_ {id} F{id}: 8 X\n")).collect();
    for (dbc, cause) in [
        (frames, "more than 2048 frames"),
        (format!("BO_ 1 {}: 8 X", "n".repeat(1 << 20)), "longer than 64 KiB"),
        ("BA_ \"GenMsgCycleTime\" BO_ 1 1;\n".repeat(300_000), "more than 8 MiB"),
        ("CM_;".repeat(1_000_001), "more than 1000000 statements"),
    ] {
        assert_refused(&sandbox("", dbc), cause, "vehicle.dbc", "");
    }
    assert_refused(&sandbox("", vec![b' '; 33 << 20]), "32 MiB", "model.toml", "dbc =");
    let networks: String =
        (0..32).map(|n| format!("[network.n{n}]\ndbc = 'vehicle.dbc'\n")).collect();
    assert_refused(&sandbox(&networks, VEHICLE), "32 DBC files", "model.toml", "dbc =");
}

#[test]
fn a_damaged_dbc_gives_an_error_or_a_model() {
    let (model, rng) = (on_the_vehicle("resend", ""), &mut ChaCha8Rng::seed_from_u64(1));
    let pieces = Vec::from_iter(VEHICLE.split_inclusive([' ', '\n', '"', '_']));
    let mut imported = 0;
    for _ in 0..1000 {
        let mut damaged = pieces.clone();
        for _ in 0..rng.random_range(1..6) {
            let [to, from] = [0; 2].map(|_| rng.random_range(0..pieces.len()));
            damaged[to] = [pieces[from], "", "\u{b0}", "//"][rng.random_range(0..4)];
        }
        let dbc = damaged.concat();
        if let Ok(result) = holdfast_dbc::import(&model, "model", &[&dbc]) {
            let error = holdfast_model::parse(&result.text, "model").err();
            assert!(error.is_none_or(|error| error.message.contains("overloaded")), "{dbc}");
            imported += 1;
        }
    }
    assert!((100..900).contains(&imported), "{imported}");
}
