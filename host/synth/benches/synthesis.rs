//! How long proof and synthesis take. Pass a filter to run part: `-- chain/8x2`.

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use holdfast_patterns::{Expansion, Library};
use holdfast_synth::game::Moves;
use holdfast_synth::{Engine, Limits, Options, synthesize, verify};
use holdfast_synth_test_support as common;
use holdfast_synth_test_support::vehicle::{Choices, Vehicle};

const OPEN_EXAMPLES: [&str; 9] = [
    "resend",
    "resend-inverted",
    "resend-two-losses",
    "resend-no-time",
    "pool",
    "corruption",
    "sensor",
    "relay",
    "chain-3",
];

/// Nodes and losses of the largest chain that `search` solves within its built-in bounds.
const LARGEST_SEARCHED_CHAIN: (usize, usize) = (4, 1);

fn synthesize_each(
    criterion: &mut Criterion,
    title: &str,
    sources: impl Iterator<Item = (String, String)>,
) {
    let mut group = criterion.benchmark_group(title);
    group.sampling_mode(SamplingMode::Flat);
    for (name, source) in sources {
        let model = common::parse(&source);
        group.bench_function(name, |b| b.iter(|| synthesize(&source, &model, &Options::default())));
    }
}

fn examples(criterion: &mut Criterion) {
    let sources = OPEN_EXAMPLES.into_iter().map(|name| (name.to_owned(), common::example(name)));
    synthesize_each(criterion, "synth", sources);
}

fn chains(criterion: &mut Criterion) {
    let shapes =
        [(4, 2, "u32"), (8, 2, "u1"), (8, 2, "u32"), (8, 3, "u32"), (12, 3, "u32"), (16, 3, "u32")];
    let sources =
        shapes.into_iter().map(|(n, k, ty)| (format!("{n}x{k}-{ty}"), common::chain(n, k, ty)));
    synthesize_each(criterion, "chain", sources);
}

/// From the text to a verified result: parsing, the patterns, the search, the windows and the checks.
fn vehicles(criterion: &mut Criterion) {
    let sizes = [12, 25, 50, 100, 200];
    let sizes = sizes.map(|messages| (format!("{messages}"), Vehicle { messages, ..Vehicle::SAE }));
    let kinds = [
        ("two-losses", Vehicle { fault: ("message-loss", 2), ..Vehicle::SAE }),
        ("receiver-loss", Vehicle { fault: ("receiver-loss", 1), ..Vehicle::SAE }),
        ("corruption", Vehicle { fault: ("message-corruption", 1), ..Vehicle::SAE }),
        ("own-slots", Vehicle { choices: Choices::SlotsForEach, ..Vehicle::SAE }),
        ("shared-slots", Vehicle { choices: Choices::SharedSlots, ..Vehicle::SAE }),
    ];
    let generated = sizes.into_iter().chain(kinds.map(|(name, kind)| (name.to_owned(), kind)));
    let sources = generated.map(|(name, vehicle)| (name, vehicle.text()));

    let mut group = criterion.benchmark_group("vehicle");
    group.sampling_mode(SamplingMode::Flat);
    let library = Library::built_in();
    for (name, source) in sources.chain([("example".to_owned(), common::example("hard/vehicle"))]) {
        group.bench_function(name, |b| {
            b.iter(|| {
                let model = common::parse(&source);
                let expansion = Expansion::new(&source, &model, &library).unwrap();
                common::solved(expansion.synthesize(&Options::default()))
            });
        });
    }
}

/// The paper's engines beside the default one. Each iteration must end in a result.
fn engines(criterion: &mut Criterion) {
    let engines = [
        ("default", Engine::Default),
        ("search", Engine::Search),
        ("witness", Engine::Witness(Moves::Simultaneous)),
        ("witness-interleaved", Engine::Witness(Moves::Interleaved)),
    ];
    let (nodes, losses) = LARGEST_SEARCHED_CHAIN;
    let contests = [
        ("resend".to_owned(), common::example("resend"), &engines[..]),
        (format!("chain-{nodes}x{losses}"), common::chain(nodes, losses, "u32"), &engines[..2]),
    ];
    let mut group = criterion.benchmark_group("engines");
    group.sampling_mode(SamplingMode::Flat);
    for (name, source, contestants) in contests {
        let model = common::parse(&source);
        // A deadline lifts the built-in bound on time, which a slow machine could reach.
        let deadline = Some(Instant::now() + Duration::from_secs(3600));
        for &(contestant, engine) in contestants {
            let limits = Limits { deadline, ..Limits::default() };
            let options = Options { engine, limits, ..Options::default() };
            group.bench_function(format!("{name}/{contestant}"), |b| {
                b.iter(|| common::solved(synthesize(&source, &model, &options)));
            });
        }
    }
}

fn proofs(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("verify");
    for name in ["unprotected", "resend-published"] {
        let model = common::closed(&common::example(name));
        group.bench_function(name, |b| b.iter(|| verify(&model, &Limits::default())));
    }
    for ty in ["u1", "u32"] {
        let model = common::solved(common::outcome(&common::chain(8, 2, ty))).model;
        group
            .bench_function(format!("8x2-{ty}"), |b| b.iter(|| verify(&model, &Limits::default())));
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(500));
    targets = examples, chains, vehicles, engines, proofs
}
criterion_main!(benches);
