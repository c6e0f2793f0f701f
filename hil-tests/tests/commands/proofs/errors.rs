//! Each mistake in a model, and exactly what the user is told.

use hil_tests::{Sandbox, edited, example_text};

/// A passage of `unprotected.toml`, and a mistake to put in its place.
const MISTAKES: &[(&str, &str)] = &[
    (r#"period = "100ms""#, r#"period = "100ms"#),
    (r#"period = "100ms""#, ""),
    (r#"period = "100ms""#, r#"perod = "100ms""#),
    (r#"period = "100ms""#, "period = 100"),
    (r#"period = "100ms""#, r#"period = "100,5ms""#),
    (r#"period = "100ms""#, r#"period = "100.5ms""#),
    (r#"period = "100ms""#, "format = 2\nnovelty = 1"),
    (r#""A.out == B.out""#, "[]"),
    ("A.out == B.out", "A.out == C.out"),
    ("A.out == B.out", "A.out == out"),
    ("A.out == B.out", "A.out = B.out"),
    ("A.out == B.out", "valid(A.m)"),
    (r#"wcmtt = "3ms""#, r#"wcmtt = "100us""#),
    ("[network.can]\nwcmtt = \"3ms\"", ""),
    ("id = 0x100", "id = 0x20000000"),
    ("[message]", "[message]\nn = { id = 256, from = 'A.m', to = ['B.m'] }"),
    (r#"from = "A.m""#, r#"from = "A.sensor""#),
    (r#"["B.m"]"#, r#"["B.m", "B.out"]"#),
    (r#"["B.m"]"#, r#"["A.out"]"#),
    (r#"vars = { m = "u16" }"#, r#"vars = { m = "u8" }"#),
    (r#"vars = { m = "u16" }"#, r#"vars = { m = "u33" }"#),
    (r#"vars = { m = "u16" }"#, r#"vars = { m = { type = "u16", init = 65536 } }"#),
    (r#"vars = { m = "u16" }"#, r#"vars = { m = "u16", out = "u16" }"#),
    (r#"vars = { m = "u16" }"#, r#"vars = { m = "u16", my-var = "u8" }"#),
    ("[[fault]]", "[fault]"),
    ("message-loss", "mesage-loss"),
    ("max_per_period = 1", "max_per_period = -1"),
    ("max_per_period = 1", "max_per_period = 1\non = ['A.sensor']"),
    ("max_per_period = 1", "max_per_period = 1\non = ['n']"),
    ("m := sensor", "m := sensr + 1"),
    ("m := sensor", r"m :=\t(sensor \u002B sensr)"),
    ("m := sensor", "m := sensor / 0"),
    ("m := sensor", "m := sensor % m"),
    ("m := sensor", "m := sensor @ 2"),
    ("m := sensor", "m := prev(sensor)"),
    ("m := sensor", "if m > 0 then m := 1 else m := 2"),
    ("A.out == B.out", "A.out > 0 -> B.out > 0"),
    (r#"goal = "A.out == B.out""#, "goal = 'true'\nassume = 'A.sensor < A.m'"),
    ("max_per_period = 1", ""),
    (r#"["0ms", "40ms"] }"#, r#"["0ms", "40ms"], every = 2, offset = 2 }"#),
    ("m := sensor", "m := (sensor"),
    ("m := sensor", "m := 99999999999999999999"),
    ("m := sensor", "m := B.m"),
    ("m := sensor", "m := law(sensor)"),
    ("m := sensor", "m := vaild(m)"),
    ("[message]", "[function.law]\nargs = ['u16']\n[message]"),
    ("[message]", "[function.valid]\n[message]"),
    ("[process.A]", "[process.A]\nsources = ['hooks/']"),
    ("[process.A]", "[process.A]\nsources = ['absent.c']"),
    (
        r#"goal = "A.out == B.out""#,
        "goal = 'f(A.m)'\nfunction.f = { args = ['u8'], returns = 'u8' }",
    ),
    (
        "[process.A]",
        "[function.f]\nargs = []\nreturns = 'u8'\n[process.C]\nactions = [{ do = 'if f(1) then skip' }]\n[process.A]",
    ),
    ("m := sensor", "sensor := m"),
    ("m := sensor", "if m > 0 m := 1"),
    ("send m", "sned m"),
    ("send m", "recv m"),
    ("recv m", "send m"),
    (r#"sensor", window"#, r#"sensor", windw"#),
    (r#"["0ms", "40ms"]"#, r#"["40ms", "40ms"]"#),
    (r#"["0ms", "40ms"]"#, r#"["0ms"]"#),
    (r#"["0ms", "40ms"]"#, r#"["40ms", "50ms"]"#),
    (r#"["0ms", "40ms"] }"#, r#"["0ms", "40ms"], wcet = "0ms" }"#),
    (r#"send m", window = ["0ms", "40ms"]"#, r#"send m", window = ["0ms", "97ms"]"#),
    (r#"["99ms", "100ms"]"#, r#"["99ms", "101ms"]"#),
    (r#"{ do = "send m", window = ["0ms", "40ms"] }"#, r#"{ slots = 2, pool = ["send n"] }"#),
];

#[test]
fn each_mistake_gets_its_place_its_cause_and_its_cure() {
    let (sandbox, sound) = (Sandbox::new(), example_text("unprotected"));
    let mut messages = String::new();
    for (old, new) in MISTAKES {
        sandbox.write("model.toml", edited(&sound, old, new));
        let checked = sandbox.holdfast("check model.toml");
        assert_eq!((checked.status, checked.stdout.as_str()), (Some(2), ""), "{new}");
        messages += &format!("{}\n", checked.stderr);
    }
    insta::assert_snapshot!(messages);
}

#[test]
fn json_gives_the_place_inside_an_actions_text() {
    let text = edited(&example_text("unprotected"), "m := sensor", "m := 1 + sensr");
    let answer =
        Sandbox::with_model(&text).holdfast("check model.toml --json").expect(2, "invalid");
    let error = &answer["errors"][0];
    let line = text.lines().nth(error["line"].as_u64().unwrap() as usize - 1).unwrap();
    assert!(line[error["column"].as_u64().unwrap() as usize - 1..].starts_with("sensr"));
    assert_eq!(error["help"], "did you mean `sensor`?");
}
