//! How long whole commands take, from the model's file to the verdict.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use criterion::{Bencher, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use hil_tests::{Sandbox, binary, checkout, example_text, release_binary, released, succeed};

fn first_answers(criterion: &mut Criterion) {
    let sandbox = Sandbox::with_model(&example_text("resend"));
    let mut group = criterion.benchmark_group("resend");
    group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_millis(1));
    group.bench_function("--help", |b| {
        b.iter(|| assert_eq!(sandbox.holdfast("--help").status, Some(0)))
    });
    for (command, verdict) in [("check", "valid"), ("synth", "synthesized")] {
        let arguments = format!("{command} model.toml --json");
        group.bench_function(command, |b| {
            b.iter(|| sandbox.holdfast(&arguments).expect(0, verdict))
        });
    }
    group.bench_function("run, compiling", |b| {
        b.iter(|| {
            let _ = fs::remove_dir_all(sandbox.path("out"));
            sandbox.run("").expect(0, "pass")
        });
    });
    group.bench_function("run, compiled", |b| b.iter(|| sandbox.run("").expect(0, "pass")));
}

/// Each board sends one frame to the next in a period of 100 ms.
fn ring_of(boards: u64) -> String {
    let hops = || (1..=boards).map(|from| (from, from % boards + 1));
    let goals = Vec::from_iter(hops().map(|(from, to)| format!("N{to}.got == N{from}.x")));
    let mut text = format!("period = '100ms'\ngoal = {goals:?}\nnetwork.can.wcmtt = '3ms'\n");
    for (from, to) in hops() {
        text += &format!(
            "message.m{from} = {{ id = {from}, from = 'N{from}.m', to = ['N{to}.inbox'] }}\n\
             process.N{from}.inputs.x = 'u16'\n\
             process.N{from}.vars = {{ m = 'u16', inbox = 'u16' }}\n\
             process.N{from}.outputs.got = 'u16'\n\
             process.N{from}.actions = [\n\
               {{ do = 'm := x', window = ['0ms', '40ms'] }},\n\
               {{ do = 'send m{from}', window = ['0ms', '40ms'] }},\n\
               {{ do = 'got := inbox', window = ['90ms', '100ms'] }},\n\
             ]\n"
        );
    }
    text
}

/// Times a random campaign on firmware that is already compiled.
fn soak(bencher: &mut Bencher, program: &Path, model: &Path, periods: u64, options: &[&str]) {
    let out = binary().with_file_name("soak");
    let run = |periods: u64| {
        let mut command = Command::new(program);
        command.args(["run", "--campaign", "random", "--periods", &periods.to_string()]);
        succeed(command.args(options).arg("--out").arg(&out).arg(model))
    };
    run(2);
    bencher.iter(|| run(periods));
}

fn jobs(criterion: &mut Criterion) {
    const PERIODS: u64 = 10_000;
    let model = checkout().join("examples/resend.toml");
    let mut group = criterion.benchmark_group("jobs");
    group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_millis(1));
    for jobs in ["1", "2"] {
        group.throughput(Throughput::Elements(PERIODS));
        group.bench_function(jobs, |b| soak(b, binary(), &model, PERIODS, &["--jobs", jobs]));
    }
}

/// On QEMU, today and at the release. The throughput is in periods of one board.
fn emulation(criterion: &mut Criterion) {
    let (sandbox, examples) = (Sandbox::new(), checkout().join("examples"));
    let ring = |boards| {
        let name = format!("ring-{boards}.toml");
        sandbox.write(&name, ring_of(boards));
        sandbox.path(&name)
    };
    let mut group = criterion.benchmark_group("emulation");
    group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_millis(1));
    for (name, model, boards, periods) in [
        ("resend", examples.join("resend.toml"), 2, 5000),
        ("brakes", examples.join("brakes/brakes.toml"), 4, 2000),
        ("ring of 2", ring(2), 2, 2000),
        ("ring of 8", ring(8), 8, 2000),
    ] {
        group.throughput(Throughput::Elements(boards * periods));
        group.bench_function(format!("{name}/today"), |b| soak(b, binary(), &model, periods, &[]));
        group.bench_function(format!("{name}/{}", released::COMMIT), |b| {
            soak(b, release_binary(), &model, periods, &[])
        });
    }
}

/// The same campaign on the exact emulator, and on QEMU as the release drives it.
fn emulators(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("emulators");
    group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_millis(1));
    for (name, model, periods) in
        [("resend", "resend.toml", 1000), ("brakes", "brakes/brakes.toml", 500)]
    {
        let model = checkout().join("examples").join(model);
        group.throughput(Throughput::Elements(periods));
        group.bench_function(format!("{name}/exact"), |b| {
            soak(b, binary(), &model, periods, &["--emulator", "exact"])
        });
        group.bench_function(format!("{name}/QEMU at {}", released::COMMIT), |b| {
            soak(b, release_binary(), &model, periods, &[])
        });
    }
}

criterion_group!(benches, first_answers, emulation, jobs, emulators);
criterion_main!(benches);
