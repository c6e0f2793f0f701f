//! What is run, what is reported, and how far the emulator agrees with itself and with QEMU.

use std::fs;

use hil_tests::{Sandbox, checkout, edited, example_text, frames};
use serde_json::Value;

use super::{BOARD, PRODUCTION, board_images, production_images};

#[test]
fn it_runs_the_bytes_that_build_makes() {
    for (sandbox, options, target) in
        [(board_images(), BOARD, "board"), (production_images(), PRODUCTION, "production")]
    {
        let report = sandbox.run(&format!("{options} --periods 100")).expect(0, "pass");
        assert_eq!(report["ran_on"], "exact");
        assert_eq!(report["production"], target == "production");
        assert_eq!(report["conforming_periods"], 100);

        let build = format!("build model.toml --target {target} --out built --json");
        sandbox.holdfast(&build).expect(0, "built");
        let image = |folder, name| fs::read(sandbox.path(&format!("{folder}/{name}.elf"))).unwrap();
        assert!(["A", "B"].iter().all(|name| image("built", name) == image("out/firmware", name)));
    }
}

#[test]
fn both_emulators_give_the_same_frames_and_values_and_a_failure_can_be_replayed() {
    // With the opposite of its goal, the report shows all the values of each period.
    let model = edited(&example_text("resend-published"), "A.out == B.out", "A.out != B.out");
    let sandbox = Sandbox::with_model(&model);
    let run = |options: &str| {
        let report = sandbox.run(&format!("--periods 30 {options}")).expect(1, "fail");
        let sent = frames(&sandbox.read("out/bus.log")).into_iter().map(|(_, frame)| frame);
        let messages = Vec::from_iter(sent.filter(|frame| !frame.starts_with("7FF#")));
        let periods = report["troubled_periods"].as_array().unwrap().iter();
        let values =
            Vec::from_iter(periods.map(|p| [&p["period"], &p["values"]].map(Value::clone)));
        (messages, values, report["reduced"]["command"].clone())
    };
    let (on_qemu, exact) = (run("--shrink 0"), run(BOARD));
    assert!(exact.0.len() >= 30 && exact.1.len() >= 3 && exact.1[0][1][0].is_object(), "{exact:?}");
    assert_eq!((on_qemu.0, on_qemu.1), (exact.0, exact.1));

    assert_eq!(exact.2, "holdfast replay out/replay.toml --emulator=exact");
    let replay = sandbox.holdfast("replay out/replay.toml --emulator=exact --json");
    replay.expect(1, "fail");
    assert!(!replay.stderr.contains("afresh"), "{}", replay.stderr);
}

#[test]
fn the_tutorial_passes_in_production_and_the_report_names_the_stand_ins_and_the_stacks() {
    let sandbox = Sandbox::new();
    for file in fs::read_dir(checkout().join("examples/brakes")).unwrap().flatten() {
        sandbox.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
    }
    let run = format!("run brakes.toml --out out --json --periods 30 {PRODUCTION}");
    let report = sandbox.holdfast(&run).expect(0, "pass");
    let images = report["images"].as_array().unwrap();
    let image = |name| images.iter().find(|image| image["process"] == name).unwrap();
    assert_eq!(image("Pedal")["peripheral_stand_ins"], Value::from(["the ADC"]));
    assert_eq!(image("Controller")["peripheral_stand_ins"], Value::Null);
    assert!(sandbox.read("out/report.html").contains("had only a stand-in for the PWM"));

    let stacks = image("Controller")["stacks"].as_array().unwrap();
    let tasks = Vec::from_iter(stacks.iter().map(|stack| stack["task"].as_str().unwrap()));
    assert_eq!(tasks, ["idle", "interrupts", "schedule"]);
    for stack in stacks {
        let [used, size] = ["used_bytes", "size_bytes"].map(|key| stack[key].as_u64().unwrap());
        assert!((32..size).contains(&used), "{stack}");
    }
}

#[test]
fn a_board_that_begins_at_once_gets_its_second_inputs_from_a_slow_line() {
    let model = "period = '10ms'\ngoal = 'A.out == A.x'\n[process.A]\ninputs.x = 'u32'\n\
                 outputs.out = 'u32'\nactions = [{ do = 'out := x' }]";
    Sandbox::with_model(model).run(&format!("{BOARD} --periods 5")).expect(0, "pass");
}

#[test]
fn what_it_cannot_run_is_refused_with_the_reason() {
    let model = example_text("resend-published");
    let sandbox = Sandbox::with_model(&model);
    sandbox
        .write("mps2.toml", edited(&model, "[process.A]\n", "[process.A]\nboard = 'mps2-an385'\n"));
    let original = checkout().join("boards/ek-lm3s8962");
    for (folder, table) in [("unnamed", ""), ("other", "[exact]\nchip = 'stm32f4'\n")] {
        let read = |name| fs::read_to_string(original.join(name)).unwrap();
        let description = read("board.toml").split("[exact]").next().unwrap().to_owned() + table;
        sandbox.write(&format!("{folder}/ek-lm3s8962/board.toml"), description);
        sandbox.write(&format!("{folder}/ek-lm3s8962/lm3s8962.ld"), read("lm3s8962.ld"));
    }
    for (command, reason) in [
        ("run mps2.toml --emulator exact", "it exists only in QEMU"),
        ("run model.toml --emulator exact --boards unnamed", "add the table `[exact]`"),
        ("run model.toml --emulator exact --boards other", "its chip is `stm32f4`"),
        ("run model.toml --emulator exact --rig rig.toml", "cannot be used with"),
        ("run model.toml --production", "--production needs --emulator exact"),
        ("run model.toml --emulator exact --production --stretch 2", "--stretch is for tests"),
        ("replay replay.toml --emulator exact --gdb A", "--gdb works only on QEMU"),
    ] {
        let finished = sandbox.holdfast(command);
        assert_eq!(finished.status, Some(2), "{command}: {finished:?}");
        assert!(finished.stderr.contains(reason), "{command}: {}", finished.stderr);
    }
}
