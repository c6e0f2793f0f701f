//! Models and shorthands that the tests and benchmarks share.

pub mod enumerator;
pub mod puzzle;
pub mod random;
pub mod spin;
pub mod vehicle;

pub use holdfast_fuzz_seeded::seeds;
use holdfast_model::{ClosedModel, Model};
use holdfast_synth::{
    Limits, Options, Outcome, Solution, Trace, Undecided, Verdict, synthesize, verify,
};

pub fn example(name: &str) -> String {
    let path = format!("{}/../../../examples/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap()
}

pub fn parse(source: &str) -> Model {
    holdfast_model::parse(source, "test").unwrap_or_else(|error| panic!("{error:?} in\n{source}"))
}

pub fn closed(source: &str) -> ClosedModel {
    parse(source).to_closed().unwrap()
}

pub fn verdict(source: &str) -> Verdict {
    verify(&closed(source), &Limits::default())
}

/// The method of the proof.
#[track_caller]
pub fn proof(source: &str) -> String {
    match verdict(source) {
        Verdict::Holds { method } => method,
        Verdict::Violated(trace) => panic!("{}", trace.story(&closed(source)).join("\n")),
        Verdict::Inconclusive(why) => panic!("{why}"),
    }
}

#[track_caller]
pub fn undecided(verdict: Verdict) -> Undecided {
    match verdict {
        Verdict::Inconclusive(undecided) => undecided,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
pub fn violation(source: &str) -> Trace {
    match verdict(source) {
        Verdict::Violated(trace) => trace,
        other => panic!("{other:?}"),
    }
}

pub fn outcome(source: &str) -> Outcome {
    synthesize(source, &parse(source), &Options::default())
}

#[track_caller]
pub fn solved(outcome: Outcome) -> Solution {
    match outcome {
        Outcome::Synthesized(solution) => solution,
        Outcome::Unrealizable { explanation, .. } => panic!("{}", explanation.join("\n")),
        Outcome::Inconclusive { why, .. } => panic!("{why}"),
    }
}

/// `examples/chain-3.toml` with any number of nodes and losses, and data of type `ty`.
pub fn chain(nodes: usize, losses: usize, ty: &str) -> String {
    let period = 20 * nodes + 20;
    let goal = Vec::from_iter((1..=nodes).map(|n| format!("N{n}.out == N1.sensor"))).join(" && ");
    let mut text =
        format!("period = '{period}ms'\ngoal = '{goal}'\n[network.can]\nwcmtt = '3ms'\n");
    text += &format!("[[fault]]\nkind = 'message-loss'\nmax_per_period = {losses}\n[message]\n");
    for n in 1..nodes {
        text +=
            &format!("hop{n} = {{ id = {}, from = 'N{n}.m', to = ['N{}.m'] }}\n", 0x100 + n, n + 1);
    }
    for n in 1..=nodes {
        text += &format!("[process.N{n}]\nvars = {{ m = '{ty}' }}\noutputs = {{ out = '{ty}' }}\n");
        let mut actions = Vec::new();
        if n == 1 {
            text += &format!("inputs = {{ sensor = '{ty}' }}\n");
            actions.push("{ do = 'm := sensor', window = ['0ms', '5ms'] }".to_owned());
        }
        if n < nodes {
            let guard = if n == 1 { "m != 0" } else { "!valid(m)" };
            let pool =
                format!("'send hop{n}', 'if {guard} then send hop{n}', 'm := 0', 'm := out'");
            actions.push(format!("{{ do = 'send hop{n}' }}"));
            actions.push(format!("{{ slots = {}, pool = [{pool}] }}", losses + 1));
        }
        actions.push(format!("{{ do = 'out := m', window = ['{}ms', '{period}ms'] }}", period - 1));
        text += &format!("actions = [\n  {},\n]\n", actions.join(",\n  "));
    }
    text
}
