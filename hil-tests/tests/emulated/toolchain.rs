//! The user's environment, kernel and board, and who is blamed when a build fails.

use std::fs;
use std::process::Command;

use hil_tests::{Finished, Sandbox, checkout, edited, succeed};

use crate::plant::sound;

/// What a user may have set for other compilers. Each would change or break a build that obeyed it.
const ENVIRONMENT: [(&str, &str); 15] = [
    // Except this one, which makes sure that the compiler really runs.
    ("CCACHE_DISABLE", "1"),
    ("CPATH", "../../host"),
    ("C_INCLUDE_PATH", "../../host"),
    ("LIBRARY_PATH", "../../host"),
    ("COMPILER_PATH", "../../host"),
    ("GCC_EXEC_PREFIX", "/nowhere/"),
    ("GCC_COMPARE_DEBUG", "-no-such-option"),
    ("GNUTARGET", "elf64-x86-64"),
    ("LDEMULATION", "elf_x86_64"),
    ("CROSS_COMPILE", "aarch64-linux-gnu-"),
    ("VPATH", "../../host"),
    ("CC", "false"),
    ("CFLAGS", "-no-such-option"),
    ("LDFLAGS", "-no-such-option"),
    ("WARNINGS", "-no-such-option"),
];

#[test]
fn the_environment_changes_no_build_by_holdfast_or_by_hand() {
    let sandbox = sound();
    for name in ["stdint.h", "libm.a", "A.elf", "obj/ek-lm3s8962/processes/A.o"] {
        sandbox.write(&format!("host/{name}"), "for another compiler");
    }
    sandbox.fake_tool("as", "exit 1");
    fs::rename(sandbox.path("bin/as"), sandbox.path("host/as")).unwrap();
    let take_image = || {
        let image = fs::read(sandbox.path("out/firmware/A.elf")).unwrap();
        for built in ["A.elf", "obj/ek-lm3s8962/processes/A.o"] {
            fs::remove_file(sandbox.path("out/firmware").join(built)).unwrap();
        }
        image
    };
    let expected = take_image();

    succeed(Command::new("make").envs(ENVIRONMENT).current_dir(sandbox.path("out/firmware")));
    assert!(take_image() == expected);

    let mut run = sandbox.command("run model.toml --out out --periods 1 --json");
    run.envs(ENVIRONMENT).env("MAKEFLAGS", "--dry-run").env("MAKEFILES", "../../host/stdint.h");
    Finished::of(&mut run).expect(0, "pass");
    assert!(take_image() == expected);
}

/// A finished run, with a copy of its kernel in `mine`.
fn with_own_kernel() -> Sandbox {
    let sandbox = sound();
    let mut copy = Command::new("cp");
    succeed(copy.args(["-r", "out/firmware/kernel", "mine"]).current_dir(sandbox.path("")));
    sandbox
}

fn edit(sandbox: &Sandbox, file: &str, old: &str, new: &str) {
    sandbox.write(file, edited(&sandbox.read(file), old, new));
}

#[test]
fn a_kernel_from_version_11_on_builds_and_an_older_one_is_refused_by_its_version() {
    let sandbox = with_own_kernel();
    // Before 11.2, the timer task's memory was compiled even with no timers.
    let condition = "( portUSING_MPU_WRAPPERS == 0 ) && ( configUSE_TIMERS == 1 )";
    edit(&sandbox, "mine/tasks.c", condition, "( portUSING_MPU_WRAPPERS == 0 )");
    sandbox.run("--kernel mine --periods 2").expect(0, "pass");

    edit(&sandbox, "mine/include/task.h", "\"V11.2.0\"", "\"V10.6.2\"");
    let run = sandbox.run("--kernel mine");
    run.expect(2, "invalid");
    assert!(run.stderr.contains("mine holds FreeRTOS 10.6.2, but"), "{}", run.stderr);
    sandbox.run("--kernel nowhere").expect(2, "invalid");
}

#[track_caller]
fn blames(run: &Finished, signs: &[&str]) {
    run.expect(3, "inconclusive");
    assert!(signs.iter().all(|sign| run.stderr.contains(sign)), "{}", run.stderr);
    let advises_reinstalling = |text: &str| text.contains("--reinstall");
    assert_eq!(advises_reinstalling(&run.stderr), advises_reinstalling(&signs.concat()));
}

#[test]
fn a_mistake_in_the_users_kernel_or_board_is_not_the_compilers_fault() {
    let sandbox = with_own_kernel();
    fs::create_dir(sandbox.path("boards")).unwrap();
    let board = checkout().join("boards/ek-lm3s8962");
    succeed(Command::new("cp").arg("-r").arg(board).arg(sandbox.path("boards")));
    let run = || sandbox.run("--kernel mine --boards boards");

    let list = sandbox.read("mine/list.c");
    sandbox.write("mine/list.c", format!("#error my own kernel\n{list}"));
    blames(&run(), &["with your kernel in mine:", "mine/list.c:1:2: error: #error my own kernel"]);

    sandbox.write("mine/list.c", list);
    sandbox.write("boards/ek-lm3s8962/extra.c", "int extra = missing;");
    blames(&run(), &["with your board in boards/ek-lm3s8962:", "'missing' undeclared"]);
}

#[test]
fn reinstalling_is_advised_only_for_a_compiler_that_fails_on_a_trivial_program() {
    let sandbox = sound();
    fs::remove_file(sandbox.path("out/firmware/obj/ek-lm3s8962/processes/A.o")).unwrap();
    let real = r#"PATH=${PATH#*:} exec arm-none-eabi-gcc "$@""#;
    let on_a = |words| format!(r#"case "$*" in *A.c*) echo '{words}' >&2; exit 1; esac; {real}"#);
    for (script, sign) in [
        (format!("{real} -nostdinc"), "--reinstall gcc-arm-none-eabi libnewlib-arm-none-eabi"),
        (on_a("processes/A.c:1:1: error: odd"), "holdfast's own C did not compile"),
        (on_a("processes/A.c:1:1: internal compiler error: odd"), "the compiler crashed"),
        (on_a("virtual memory exhausted"), "ran out of memory"),
    ] {
        sandbox.fake_tool("arm-none-eabi-gcc", &script);
        blames(&sandbox.run(""), &[sign]);
    }
}
