//! Every format means the same however it was saved, or the message names what is in the way.

use std::fs;
use std::process::Command;

use hil_tests::{Sandbox, checkout, edited, example_text, succeed};

use super::assert_says;
use super::formats::{Format, samples};

fn resaved(text: &str) -> [Vec<u8>; 5] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |order: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(order).collect();
    [
        windows.clone().into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        text.replace('\n', "\r").into(),
        text.chars().map(|c| u8::try_from(c).expect("it is in Windows-1252")).collect(),
    ]
}

#[test]
fn every_format_means_the_same_however_it_was_saved() {
    let (sandbox, formats) = samples();
    for Format { file, text, command, sign } in formats {
        let answer = |bytes: &[u8]| {
            sandbox.write(file, bytes);
            let finished = sandbox.holdfast(command);
            let said = finished.stderr.lines().filter(|line| !line.contains("as Windows-1252"));
            (finished.status, finished.stdout.clone() + &Vec::from_iter(said).join("\n"))
        };
        let expected = answer(text.as_bytes());
        assert!(expected.1.contains(sign), "{file}: {expected:?}");
        for bytes in resaved(&text) {
            assert_eq!(answer(&bytes), expected, "{file}");
        }
    }
}

/// It takes a probe to have it parsed, and what is parsed then is this copy.
#[test]
fn a_flash_description_reaches_the_project_as_clean_text() {
    let sandbox = Sandbox::with_model(&example_text("unprotected"));
    sandbox.fake_tool("arm-none-eabi-gcc", "exit 1");
    succeed(Command::new("cp").arg("-r").arg(checkout().join("boards")).arg(sandbox.path("")));
    let file = "boards/ek-lm3s8962/flash/flash.toml";
    let text = format!("# d\u{e9}j\u{e0} vu\n{}", sandbox.read(file));
    for bytes in resaved(&text) {
        sandbox.write(file, bytes);
        sandbox.holdfast("build model.toml --target board --boards boards -o out");
        assert_eq!(sandbox.read(&format!("out/{file}")), text);
        fs::remove_dir_all(sandbox.path("out")).unwrap();
    }
}

#[test]
fn an_accent_in_a_name_is_not_taken_for_an_operator() {
    let text = edited(&example_text("unprotected"), "m := sensor", "m := d\u{e9}bit");
    assert_says(&Sandbox::with_model(&text).holdfast("check model.toml"), 2, "only ASCII letters");
}

#[test]
fn every_format_names_a_character_that_only_looks_right() {
    let (sandbox, formats) = samples();
    for Format { file, text, command, .. } in formats {
        for (old, new, cause) in [
            ("= \"", "= \u{201c}", "curly quote here (U+201C)"),
            (" = ", "\u{a0}= ", "non-breaking space here (U+00A0)"),
            ("\n[", "\n\u{feff}[", "byte-order mark here (U+FEFF)"),
            (" = ", "\r= ", "lone carriage return"),
        ] {
            let (head, tail) = text.split_at(text.find("\n[").unwrap());
            let old = if tail.contains(old) { old } else { "[\"" };
            sandbox.write(file, format!("{head}{}", edited(tail, old, new)));
            assert_says(&sandbox.holdfast(command), 2, cause);
        }
    }
}

#[test]
fn such_a_character_is_pointed_at_wherever_it_does_harm() {
    for (old, new, culprit) in [
        ("\"100ms\"", "\"100ms\u{201d}", '\u{201d}'),
        ("\"send m\", ", "\"send m\u{201d}, ", '\u{201d}'),
        ("= 1", "= \u{2212}1", '\u{2212}'),
        ("m := sensor", "m := 1 \u{2013} sensor", '\u{2013}'),
        ("m := sensor", "m := sen\u{200b}sor", '\u{200b}'),
        ("\"message-loss\"", "\"message\u{2011}loss\"", '\u{2011}'),
        ("\"3ms\"", "\"\u{ff13}ms\"", '\u{ff13}'),
    ] {
        let sandbox = Sandbox::with_model(&edited(&example_text("unprotected"), old, new));
        let code = format!("(U+{:04X})", u32::from(culprit));
        assert_says(&sandbox.holdfast("check model.toml"), 2, &code);
    }
    let harmless = "name = \"A\u{2019}s\" 1 # \u{201c}quoted\u{201d}";
    let refused = Sandbox::with_model(harmless).holdfast("check model.toml");
    assert!(refused.status == Some(2) && !refused.stderr.contains("U+"), "{}", refused.stderr);
}

#[test]
fn results_and_models_that_were_saved_again_still_merge_and_compare() {
    let model = format!("# d\u{e9}j\u{e0} vu\n{}", example_text("unprotected"));
    let sandbox = Sandbox::with_model(&model);
    let test =
        |name| format!("[[test]]\nname = '{name}'\ncommand = 'check'\nmodel = 'model.toml'\n");
    sandbox.write("suite.toml", test("caf\u{e9}") + &test("th\u{e9}"));
    sandbox.holdfast("suite suite.toml --shard 1/2 -o one --json").expect(0, "pass");
    sandbox.holdfast("suite suite.toml -o whole --json").expect(0, "pass");
    let [one, whole] = ["one", "whole"].map(|name| sandbox.read(&format!("{name}/suite.json")));
    for ((model, one), whole) in resaved(&model).into_iter().zip(resaved(&one)).zip(resaved(&whole))
    {
        sandbox.write("model.toml", model);
        sandbox.write("one/suite.json", one);
        sandbox.write("whole/suite.json", whole);
        sandbox.holdfast("suite suite.toml --shard 2/2 -o two --json").expect(0, "pass");
        let merged = sandbox.holdfast("merge one two --baseline whole --json").expect(0, "pass");
        assert_eq!(
            (&merged["passed"], &merged["tests"][0]["name"]),
            (&2.into(), &"caf\u{e9}".into())
        );
        assert_eq!(merged["baseline"]["changes"], serde_json::json!([]));
    }
}

#[test]
fn shards_merge_if_a_source_was_saved_again_but_not_if_it_was_changed() {
    let listing = "[process.A]\nsources = 'a.c'";
    let sandbox = Sandbox::with_model(&edited(&example_text("resend"), "[process.A]", listing));
    let test =
        |name| format!("[[test]]\nname = '{name}'\ncommand = 'check'\nmodel = 'model.toml'\n");
    sandbox.write("suite.toml", test("a") + &test("b"));
    sandbox.write("a.c", "int a;\n");
    sandbox.holdfast("suite suite.toml --shard 1/2 -o one --json").expect(0, "pass");
    for (source, status, verdict) in [("\u{feff}int a;\r\n", 0, "pass"), ("int b;\n", 2, "invalid")]
    {
        sandbox.write("a.c", source);
        sandbox.holdfast("suite suite.toml --shard 2/2 -o two --json").expect(0, "pass");
        sandbox.holdfast("merge one two --json").expect(status, verdict);
    }
}
