//! `verify` beside SPIN's generate, compile and search, on the same models.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use holdfast_synth::{Limits, verify};
use holdfast_synth_test_support as common;

const EXAMPLES: [&str; 6] =
    ["unprotected", "resend-published", "pool", "corruption", "sensor", "relay"];

fn second_opinion(criterion: &mut Criterion) {
    let examples = EXAMPLES.map(|name| (name, common::example(name)));
    for (name, source) in examples.into_iter().chain([("chain-4x2", common::chain(4, 2, "u32"))]) {
        let closed = common::parse(&source).to_closed();
        let model = closed.unwrap_or_else(|_| common::solved(common::outcome(&source)).model);
        let mut group = criterion.benchmark_group(format!("second-opinion/{name}"));
        group.sampling_mode(SamplingMode::Flat);
        group.bench_function("verify", |b| b.iter(|| verify(&model, &Limits::default())));
        group.bench_function("spin", |b| b.iter(|| common::spin::holds(&model)));
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(500));
    targets = second_opinion
}
criterion_main!(benches);
