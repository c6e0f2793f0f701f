//! How long whole commands take, from the model's file to the verdict.

use std::cell::LazyCell;
use std::fs;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use hil_tests::planting::plant;
use hil_tests::{Sandbox, checkout, example_text, succeed};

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

/// A value crosses `boards` boards in a period of 100 ms, and each hop sends it twice.
fn line_of(boards: usize) -> String {
    let mut text = format!(
        "period = '100ms'\ngoal = 'N{boards}.m == N1.x'\nnetwork.can.wcmtt = '3ms'\n\
         fault = [{{ kind = 'message-loss', max_per_period = 1 }}]\n\
         process.N1.inputs.x = 'u32'\nprocess.N{boards}.outputs.m = 'u32'\n"
    );
    for (from, to) in (1..boards).zip(2..) {
        let read = if from == 1 { "{ do = 'm := x' }, " } else { "" };
        text += &format!(
            "message.hop{from} = {{ id = {from}, from = 'N{from}.m', to = ['N{to}.m'] }}\n\
             process.N{from}.vars.m = 'u32'\n\
             process.N{from}.actions = [{read}{{ do = 'send hop{from}' }}, {{ do = 'send hop{from}' }}]\n"
        );
    }
    text
}

/// Every model here has ten periods a second, so periods a second over ten is the speed against
/// real time.
fn emulation(criterion: &mut Criterion) {
    let every_tick = [
        ("platform/qemu/platform.c", "? 1u : LONGEST_JUMP_TICKS", "? 1u : 1u"),
        ("platform/qemu/platform.c", "if (host_is_quiet_through(wake))", "if (false)"),
    ];
    let mut group = criterion.benchmark_group("emulation");
    group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_millis(1));
    for (name, model, edits, periods) in [
        ("two boards", example_text("resend"), &[][..], 1000),
        ("two boards, exchanging at every tick", example_text("resend"), &every_tick[..], 200),
        ("eight boards", line_of(8), &[][..], 200),
    ] {
        let sandbox = LazyCell::new(|| {
            let sandbox = Sandbox::with_model(&model);
            sandbox.run("--periods 1").expect(0, "pass");
            plant(&sandbox, edits);
            sandbox
        });
        group.throughput(Throughput::Elements(periods)).bench_function(name, |b| {
            let sandbox = &*sandbox;
            b.iter(|| sandbox.run(&format!("--periods {periods}")).expect(0, "pass"));
        });
    }
}

/// The same campaign on both emulators, one after the other.
fn emulators(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("emulators");
    group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_millis(1));
    for (name, model) in [("resend", "resend.toml"), ("brakes", "brakes/brakes.toml")] {
        for emulator in ["qemu", "exact"] {
            let (sandbox, model) = (Sandbox::new(), checkout().join("examples").join(model));
            let options = format!("--emulator {emulator} --campaign random --periods 500");
            let mut command = sandbox.command(&format!("run --out out {options}"));
            command.arg(model);
            group.throughput(Throughput::Elements(500));
            group.bench_function(format!("{name} on {emulator}"), |b| {
                b.iter(|| succeed(&mut command))
            });
        }
    }
}

criterion_group!(benches, first_answers, emulation, emulators);
criterion_main!(benches);
