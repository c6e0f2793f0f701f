use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

use hil_tests::{Finished, Sandbox, binary, edited, succeed};
use serde_json::{Value, json};

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.holdfast("init --json").expect(0, "initialized");
    sandbox
}

/// Runs `script` in the sandbox, with the built binary as `holdfast`.
fn shell(sandbox: &Sandbox, script: &str) -> Command {
    let script = format!("holdfast() {{ \"$0\" \"$@\"; }}\n{script}");
    let mut shell = Command::new("sh");
    shell.args(["-ec", &script]).arg(binary()).current_dir(sandbox.path(""));
    shell
}

#[test]
fn the_next_steps_pass_as_printed() {
    let sandbox = Sandbox::new();
    let said = succeed(sandbox.command("init --").arg("-Zoë's brake/v1"));
    let steps = said.split_once("Next\n").unwrap().1.split_once("\n\n").unwrap().0;
    let Finished { status, stdout, stderr } = Finished::of(&mut shell(&sandbox, steps));
    assert_eq!(status, Some(0), "{stdout}{stderr}");
    assert_eq!(stdout.lines().filter(|line| line.starts_with("pass: ")).count(), 2, "{stdout}");
    assert!(!stderr.contains("warning"), "{stderr}");
}

#[test]
fn the_models_comments_are_true() {
    let sandbox = project();
    let model = sandbox.read("model.toml");
    sandbox.write("model.toml", edited(&model, "# background", "background"));
    sandbox.holdfast("synth model.toml --json").expect(0, "synthesized");
    sandbox.write("model.toml", edited(&model, "[[protect]]\non = \"demand\"\n", ""));
    assert_ne!(sandbox.run("--periods 5 --shrink 0").expect(1, "fail")["violations"], 0);
}

#[test]
fn the_workflow_runs_the_suite_and_keeps_its_results() {
    let sandbox = project();
    let to_json =
        "import json, yaml; print(json.dumps(yaml.safe_load(open('github-workflow.yml'))))";
    let mut python = Command::new("/usr/bin/python3");
    let workflow = succeed(python.args(["-c", to_json]).current_dir(sandbox.path("")));
    let workflow: Value = serde_json::from_str(&workflow).unwrap();
    let [.., run, upload] = &workflow["jobs"]["suite"]["steps"].as_array().unwrap()[..] else {
        panic!("{workflow:#}")
    };
    sandbox.write("suite.toml", "test = [{ command = 'check', model = 'model.toml' }]");
    succeed(shell(&sandbox, run["run"].as_str().unwrap()).env("GITHUB_SHA", "abc123"));
    assert!(sandbox.path(upload["with"]["path"].as_str().unwrap()).join("junit.xml").is_file());
}

#[test]
fn each_file_points_to_its_schema_and_a_result_to_none() {
    let sandbox = project();
    for format in ["model", "suite"] {
        let text = sandbox.read(&format!("{format}.toml"));
        let path = text.lines().next().unwrap().strip_prefix("#:schema ").unwrap();
        let schema: Value = serde_json::from_str(&sandbox.read(path)).unwrap();
        assert_eq!(schema["title"], format!("holdfast {format}"));
    }
    for _ in ["new", "replacing the first"] {
        sandbox.holdfast("synth model.toml -o far/closed.toml --json").expect(0, "synthesized");
    }
    assert!(!sandbox.read("far/closed.toml").contains("#:schema"));

    sandbox.holdfast("synth model.toml -o closed.toml --json").expect(0, "synthesized");
    let pointer = "#:schema holdfast-schemas/model.json";
    sandbox.write("closed.toml", format!("{pointer}\n{}", sandbox.read("closed.toml")));
    sandbox.holdfast("build closed.toml --out out --json").expect(0, "built");
    assert!(!sandbox.read("out/model.toml").contains("#:schema"));
}

#[test]
fn what_is_there_is_kept() {
    let sandbox = Sandbox::with_model("mine");
    symlink("nowhere", sandbox.path("suite.toml")).unwrap();
    let answer = sandbox.holdfast("init --json").expect(0, "initialized");
    assert_eq!(answer["kept"], json!(["model.toml", "suite.toml"]));
    assert_eq!(answer["files"], json!(["github-workflow.yml", "holdfast-schemas"]));
    assert!(sandbox.path("suite.toml").is_symlink() && !sandbox.path("nowhere").exists());

    sandbox.write("holdfast-schemas/rig.json", "mine too");
    assert_eq!(sandbox.holdfast("init --json").expect(0, "initialized")["files"], json!([]));
    sandbox.holdfast("schemas --json").expect(2, "invalid");
    assert_eq!(sandbox.read("model.toml"), "mine");
    assert_eq!(sandbox.read("holdfast-schemas/rig.json"), "mine too");

    fs::remove_file(sandbox.path("holdfast-schemas/rig.json")).unwrap();
    let answer = sandbox.holdfast("init --json").expect(0, "initialized");
    assert_eq!(answer["files"], json!(["holdfast-schemas"]));
}

#[test]
fn a_file_is_no_place_for_a_project() {
    let sandbox = Sandbox::with_model("mine");
    let refused = sandbox.holdfast("init model.toml --json");
    refused.expect(2, "invalid");
    assert!(refused.stderr.contains("another place") && !refused.stderr.contains("--out"));
    assert_eq!(sandbox.read("model.toml"), "mine");
}
