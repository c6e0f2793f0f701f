//! The generated C, and the parts of the runtime and the driver that can run on the host.

mod expressions;
mod golden;
mod native;
mod signals;
mod takeover;

use std::fs;
use std::path::Path;
use std::process::Command;

use holdfast_firmware::{Project, Recipe, UserC, UserFile, generate};
use holdfast_model::ClosedModel;
use tempfile::TempDir;

fn closed(text: &str) -> ClosedModel {
    holdfast_model::parse(text, "test").unwrap().to_closed().unwrap()
}

/// A model may list `none.h`, and leave its functions to the test's own C.
fn project(model: &ClosedModel) -> Project {
    let none = UserFile { listed: "none.h".into(), path: "none.h".into(), bytes: Vec::new() };
    generate(model, &Recipe { user_c: UserC::new(vec![none]).unwrap(), ..Recipe::default() })
        .unwrap()
}

fn written(project: &Project) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in &project.files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

/// On the board `int32_t` is `long`, so the compiler's warnings are not those on the host.
fn assert_fits_and_compiles_for_the_board(project: &Project) {
    assert_eq!(project.files["processes/A.c"].lines().find(|line| line.len() > 100), None);
    let folder = written(project);
    succeed(Command::new("make").arg("obj/ek-lm3s8962/processes/A.o").current_dir(&folder));
}

/// Runs a tool that must succeed, and returns what it printed.
fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Compiles `test` with some of the project's `sources` for the host, under UBSan and with the
/// project's own warnings as errors. Runs it, and returns what it printed.
fn run_on_host(project: &Project, sources: &[&str], test: &str) -> String {
    let folder = written(project);
    let native = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/native");
    fs::write(folder.path().join("test.c"), test).unwrap();
    succeed(
        Command::new("gcc")
            .current_dir(&folder)
            .args(["-std=c11", "-O1", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror"])
            .args(["-fsanitize=undefined", "-fno-sanitize-recover=all", "-include"])
            .args([native.join("cortex_m_stand_in.h"), "-I".into(), native])
            .args([
                "-I.",
                "-Iruntime",
                "-Iharness",
                "-Iplatform/qemu",
                "-Iconfig/ek-lm3s8962",
                "-Iboards/ek-lm3s8962",
            ])
            .args(sources)
            .args(["test.c", "-o", "test"]),
    );
    succeed(&mut Command::new(folder.path().join("test")))
}
