//! C that was not written for holdfast builds as it is, with all the files that it needs.

use std::fs;

use hil_tests::Sandbox;
use serde_json::Value;

/// A model whose goal is that the function `law`, in the `sources`, never gives 77.
fn with_sources(sources: &[(&str, &[u8])]) -> Sandbox {
    let names = Vec::from_iter(sources.iter().map(|(name, _)| name));
    let sandbox = Sandbox::with_model(&format!(
        "period = '10ms'\ngoal = 'A.out != 77'\n\
         function.law = {{ args = ['u8'], returns = 'u8', sources = {names:?} }}\n\
         [process.A]\ninputs.x = 'u8'\noutputs.out = 'u8'\n\
         actions = [{{ do = 'out := law(x)', window = ['0ms', '5ms'] }}]"
    ));
    sources.iter().for_each(|(name, bytes)| sandbox.write(name, bytes));
    sandbox
}

fn error(answer: &Value) -> &str {
    answer["errors"][0]["message"].as_str().unwrap()
}

#[test]
fn a_file_that_is_not_compiled_is_copied_whole_and_goes_wherever_the_c_goes() {
    const BLOB: &[u8] = b"\xFF\x00\r\n\x1A\x02";
    let law = br#"static const uint8_t curve[] = {
        #include "the curve.inc"
        #include "wide"
        };
        __asm(".section .rodata.blob\nblob: .incbin \"blob.bin\"\n.text");
        extern const uint8_t blob[];
        uint8_t pure_law(uint8_t x) { (void)x; return curve[0] + curve[1] + blob[5]; }"#;
    let sandbox = with_sources(&[
        ("law.c", law),
        ("tables/the curve.inc", b"70, /* \xB0C */\r\n"),
        ("tables/wide", b"\xFF\xFE5\0\r\0\n\0"),
        ("tables/blob.bin", BLOB),
        // Its copy is newer than that of law.c, and `make` knows how to run yacc.
        ("law.y", b"not a grammar"),
        ("fast.S", b"nop"),
    ]);
    let run = sandbox.run("--periods 2");
    assert!(run.stderr.contains("fast.S is only copied"), "{}", run.stderr);
    let first = run.expect(1, "fail");
    assert_eq!(first["violations"], 2);
    assert_eq!(fs::read(sandbox.path("out/firmware/user/tables/blob.bin")).unwrap(), BLOB);

    let elsewhere = Sandbox::new();
    elsewhere.write("replay.toml", sandbox.read("out/replay.toml"));
    assert_eq!(elsewhere.holdfast("replay replay.toml --json").expect(1, "fail")["violations"], 1);
    let saved = sandbox.holdfast("run out/model.toml --out out --periods 2 --json");
    assert_eq!(saved.expect(1, "fail")["images"], first["images"]);

    sandbox.write("tables/blob.bin", b"\xFF\x00\r\n\x1A\x03");
    let changed = sandbox.run("--periods 2").expect(1, "fail");
    assert_eq!(changed["violations"], 0);
    assert_ne!(changed["images"][0]["build_id"], first["images"][0]["build_id"]);
}

#[test]
fn a_file_may_define_the_standard_names_itself_or_count_on_getting_them() {
    let sandbox = with_sources(&[
        ("law.c", b"int a(void), b(void), c(void), d(void);\n\
                    uint8_t pure_law(uint8_t x) { bool no = false; return x * no + a() + b() + c() + d(); }"),
        ("a.c", b"typedef unsigned char bool; int a(void) { bool two = 2; return two; }"),
        ("b.c", b"typedef enum { false, true } bool;\n#include \"holdfast.h\"\n\
                  int b(void) { uint8_t n = true; return n + 4 * HF_EMULATED; }"),
        ("c.c", b"typedef unsigned int uint32_t; typedef char int8_t;\n\
                  int c(void) { bool one = (uint32_t)9; return 9 + one; }"),
        ("d.c", b"#define true 1\ntypedef int bool; typedef int int32_t; int d(void) { return 60; }"),
    ]);
    let run = sandbox.run("--periods 1 --shrink 0");
    assert_eq!(run.expect(1, "fail")["violations"], 1);
    assert!(!run.stderr.contains("error"), "{}", run.stderr);

    for (text, expected) in [
        ("typedef int bool; int pure_law(int x) { return x; }", "conflicting types for 'pure_law'"),
        ("typedef int bool; void hook_start(bool b) { (void)b; }", "types for 'hook_start'"),
        ("typedef short uint8_t; uint8_t hook_read_x(void) { return 0; }", "for 'hook_read_x'"),
        ("typedef int bool; bool a(void) { return mistake; }", "'mistake' undeclared"),
        ("bool a(void) { return mistake; }", "'mistake' undeclared"),
    ] {
        sandbox.write("a.c", text);
        let answer = sandbox.run("").expect(2, "invalid");
        let first = error(&answer).lines().find(|line| line.contains(" error: "));
        assert!(first.is_some_and(|line| line.contains(expected)), "{}", error(&answer));
    }
    for (text, expected) in [
        (r#"int a(void) { __asm("nonsense"); return 0; }"#, "your C did not compile"),
        ("int a(void) { return 0; } void board_init(void) {}", "rename yours"),
    ] {
        sandbox.write("a.c", text);
        assert!(error(&sandbox.run("").expect(2, "invalid")).contains(expected));
    }
}
