//! cppcheck's opinion of the runtime, the boards, generated code and the example's hooks.

use std::process::Command;

use hil_tests::{Finished, Sandbox, checkout, edited, example_text, succeed};

/// The kernel is not ours to judge. The CPU reads the vector table, which cppcheck cannot know.
const OPTIONS: &str = "--quiet --inline-suppr --std=c11 --platform=arm32-wchar_t4 -D__GNUC__ -ikernel \
    --enable=warning,style,performance,portability --error-exitcode=1 \
    --suppress=*:kernel/* --suppress=unusedStructMember:boards/*/startup.c";

fn build(model: &str, target: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    succeed(
        Command::new("cp")
            .arg("-r")
            .arg(checkout().join("examples/brakes/."))
            .arg(sandbox.path("")),
    );
    sandbox.write("model.toml", model);
    sandbox
        .holdfast(&format!("build model.toml --target {target} --out out --json"))
        .expect(0, "built");
    sandbox
}

fn cppcheck(sandbox: &Sandbox) -> Finished {
    let makefile = sandbox.read("out/Makefile");
    let includes = makefile.split_whitespace().filter(|word| word.starts_with("-I"));
    let mut command = Command::new("cppcheck");
    command.args(OPTIONS.split_whitespace()).args(includes).arg(".");
    Finished::of(command.current_dir(sandbox.path("out")))
}

#[test]
fn it_finds_nothing() {
    let on_mps2 = example_text("sensor").replace("\nvars =", "\nboard = 'mps2-an385'\nvars =");
    for (model, target) in [
        (include_str!("../../models/workout.toml"), "qemu"),
        (&on_mps2, "qemu"),
        (&example_text("brakes/brakes"), "production"),
    ] {
        let checked = cppcheck(&build(model, target));
        assert_eq!((checked.status, checked.stderr.as_str()), (Some(0), ""), "for {target}");
    }
}

/// It says nothing of a file that it cannot preprocess, so show that it reads these.
#[test]
fn it_would_find_a_bug_behind_the_kernels_headers() {
    let sandbox = build(&example_text("resend-published"), "board");
    let edits = [
        ("out/runtime/schedule.c", "    summary.period++;"),
        ("out/harness/harness.c", "    draft.call_words = 0;"),
        ("out/processes/B.c", "    state.valid_m = false;"),
    ];
    for (file, line) in edits {
        sandbox.write(
            file,
            edited(&sandbox.read(file), line, "    { int two[2] = {0}; two[2] = two[0]; }"),
        );
    }
    let checked = cppcheck(&sandbox);
    assert_eq!(
        (checked.status, checked.stderr.matches("[arrayIndexOutOfBounds]").count()),
        (Some(1), 3)
    );
}
