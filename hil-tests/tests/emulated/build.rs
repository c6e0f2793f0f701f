//! What `holdfast build` leaves behind.

use std::fs;
use std::io::{BufReader, Read, Write};
use std::process::{Command, Stdio};

use hil_tests::{Sandbox, edited, example_text, succeed};
use holdfast_rig::record::{Decoder, Record, encode_inputs};

use crate::plant::sound;

fn built_for_board(model: &str) -> (Sandbox, serde_json::Value) {
    let sandbox = Sandbox::with_model(model);
    let answer =
        sandbox.holdfast("build model.toml --out out --target board --json").expect(0, "built");
    (sandbox, answer)
}

#[test]
fn board_images_are_small_free_of_semihosting_and_the_same_from_plain_make() {
    let (sandbox, answer) = built_for_board(&example_text("resend"));
    let elsewhere = Sandbox::new();
    succeed(Command::new("cp").arg("-r").arg(sandbox.path("out")).arg(elsewhere.path("copy")));
    succeed(Command::new("make").arg("clean").current_dir(elsewhere.path("copy")));
    // A compiler cache would give the same bytes whatever the compiler does.
    let mut make = Command::new("make");
    succeed(make.arg("-j2").env("CCACHE_DISABLE", "1").current_dir(elsewhere.path("copy")));

    for (index, name) in ["A.elf", "B.elf"].into_iter().enumerate() {
        let image = sandbox.path("out").join(name);
        assert!(fs::read(&image).unwrap() == fs::read(elsewhere.path("copy").join(name)).unwrap());

        let sizes = succeed(Command::new("arm-none-eabi-size").arg(&image));
        let sizes: Vec<u64> =
            sizes.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        let (flash, ram) = (sizes[0] + sizes[1], sizes[1] + sizes[2]);
        assert!(flash <= 16 * 1024 && ram <= 8 * 1024, "{flash} {ram}");
        assert!(answer["images"][index]["flash_bytes"].as_u64().unwrap().abs_diff(flash) < 16);
        assert!(answer["images"][index]["ram_bytes"].as_u64().unwrap().abs_diff(ram) < 16);

        let code = succeed(Command::new("arm-none-eabi-objdump").arg("-d").arg(&image));
        assert!(
            code.contains("<vTaskStartScheduler>:")
                && !code.contains("\tbkpt")
                && !code.contains("\twfi")
        );
    }
}

/// QEMU has the board's clock, SysTick and UART, so an image that needs no CAN runs as it is.
#[test]
fn a_board_image_boots_and_takes_its_inputs_through_the_real_uart() {
    let (sandbox, answer) = built_for_board(
        "period = '100ms'\ngoal = 'A.y == A.x + 1'\n[process.A]\ninputs.x = 'u8'\noutputs.y = 'u16'\n\
         actions = [{ do = 'y := x + 1', window = ['50ms', '60ms'] }]",
    );
    let mut qemu = Command::new("timeout")
        .args([
            "60",
            "qemu-system-arm",
            "-machine",
            "lm3s6965evb",
            "-nodefaults",
            "-display",
            "none",
        ])
        .args(["-icount", "shift=5", "-serial", "stdio", "-kernel"])
        .arg(sandbox.path("out/A.elf"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut decoder = Decoder::default();
    let bytes = BufReader::new(qemu.stdout.take().unwrap()).bytes();
    let mut records = bytes.filter_map(|byte| decoder.feed(byte.unwrap()));

    let boot = records.next();
    let _ = qemu.stdin.as_ref().unwrap().write_all(&encode_inputs(0, &[0xC0]));
    let first = records.next();
    succeed(Command::new("sh").args(["-c", r#"kill "$0""#, &qemu.id().to_string()]));
    qemu.wait().unwrap();

    let (Some(Record::Boot { build_id, .. }), Some(Record::Period(first))) = (&boot, &first) else {
        panic!("{boot:?} {first:?}");
    };
    assert_eq!(answer["images"][0]["build_id"], format!("{build_id:016x}"));
    assert_eq!((first.period, &first.values, &first.incidents), (0, &vec![0xC0, 0xC1], &vec![]));
}

#[test]
fn a_second_run_compiles_nothing() {
    let sandbox = sound();
    sandbox.fake_tool("arm-none-eabi-gcc", r#"[ "$1" = --version ]"#);
    sandbox.run("--periods 2").expect(0, "pass");
}

#[test]
fn a_users_files_are_never_replaced() {
    for name in ["Makefile", "model.toml", "A.elf", "obj/notes.txt"] {
        let sandbox = Sandbox::with_model(&example_text("resend"));
        sandbox.write(&format!("out/{name}"), "mine");
        let refused = sandbox.holdfast("build model.toml --out out --json");
        refused.expect(2, "invalid");
        assert!(refused.stderr.contains("is not holdfast's"), "{}", refused.stderr);
        assert_eq!(sandbox.read(&format!("out/{name}")), "mine");
        assert_eq!(fs::read_dir(sandbox.path("out")).unwrap().count(), 1);
    }
}

#[test]
fn an_edited_source_is_kept_and_a_stale_image_is_not() {
    let sandbox = sound();
    sandbox.write("out/notes.txt", "mine");
    sandbox.write(
        "model.toml",
        example_text("resend-published").replace("B.", "C.").replace("process.B", "process.C"),
    );
    sandbox.run("--periods 2").expect(0, "pass");
    assert!(!sandbox.path("out/firmware/B.elf").exists() && sandbox.path("out/notes.txt").exists());

    sandbox.write("out/firmware/processes/A.c", "mine");
    assert!(sandbox.run("").stderr.contains("has been edited"));
    assert_eq!(sandbox.read("out/firmware/processes/A.c"), "mine");
}

#[test]
fn what_a_board_cannot_do_is_refused_by_name() {
    let base = example_text("resend-published");
    let second_network = edited(&base, "[message]", "[network.aux]\n[message]")
        .replace("id = 0x2", "network = 'aux', id = 0x2")
        .replace("id = 0x1", "network = 'can', id = 0x1");
    for (text, sign) in [
        (second_network, "process A is on the networks `can` and `aux`"),
        (
            edited(&base, "[process.B]", "[process.B]\nboard = 'ek-lm3s896'"),
            "did you mean `ek-lm3s8962`?",
        ),
        (edited(&base, "[network.can]", "[network.can]\nbitrate = 300000"), "at 300000 bit/s"),
        (edited(&base, "goal =", "tick = '10us'\ngoal ="), "a tick of 10us"),
    ] {
        let refused = Sandbox::with_model(&text).holdfast("build model.toml --json");
        refused.expect(2, "invalid");
        assert!(refused.stderr.contains(sign), "{}", refused.stderr);
    }
}
