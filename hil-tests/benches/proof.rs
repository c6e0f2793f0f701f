//! `verify` beside ABC's `pdr`, each as a whole command, on the hard examples.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use hil_tests::abc::pdr_proves;
use hil_tests::{Sandbox, example_text};

const MODELS: [(&str, bool); 4] = [
    ("membership-4", true),
    ("battery-counters", true),
    ("counter-and-checksum", true),
    ("torque-ramp", false),
];

fn beside_abc(criterion: &mut Criterion) {
    for (name, holds) in MODELS {
        let sandbox = Sandbox::with_model(&example_text(&format!("hard/{name}")));
        sandbox.holdfast("export aiger model.toml -o model.aig --json").expect(0, "exported");
        let (status, verdict) = if holds { (0, "holds") } else { (1, "violated") };
        let mut group = criterion.benchmark_group(format!("abc/{name}"));
        group.sampling_mode(SamplingMode::Flat).sample_size(10);
        group.warm_up_time(Duration::from_millis(1)).measurement_time(Duration::from_secs(1));
        group.bench_function("verify", |b| {
            b.iter(|| sandbox.holdfast("verify model.toml --json").expect(status, verdict))
        });
        group.bench_function("pdr", |b| b.iter(|| assert_eq!(pdr_proves(&sandbox), holds)));
    }
}

criterion_group!(benches, beside_abc);
criterion_main!(benches);
