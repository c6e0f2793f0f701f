//! `assume`: in proofs, and as a source of input values.

use std::collections::BTreeSet;

use holdfast_synth::{AssumedInputs, Outcome};
use rand::RngExt;

use crate::common::random::Generator;
use crate::common::{outcome, parse, proof, undecided, verdict, violation};

fn model(assume: &str, goal: &str) -> String {
    format!(
        "period = '9ms'\nassume = {assume}\ngoal = '{goal}'\n[process.A]
        inputs = {{ a = 'u16', b = 'i16', free = 'u8' }}\nvars.x = 'u16'
        actions = [{{ do = 'x := a', window = ['0ms', '2ms'] }}]\n"
    )
}

#[test]
fn it_binds_the_true_inputs_and_not_an_input_error() {
    let source = model("'A.a <= 100'", "A.x <= 100");
    proof(&source);
    let trace = violation(&(source + "[[fault]]\nkind = 'input-error'\nmax = 1"));
    assert!(trace.periods[0].inputs[0].1 <= 100);
}

#[test]
fn nothing_is_proven_if_no_values_meet_it() {
    let source = model("'A.a > 65535'", "false");
    assert_eq!(undecided(verdict(&source)).why, "no input values meet `assume`");
    assert!(matches!(outcome(&source), Outcome::Inconclusive { best: None, .. }));
    assert!(AssumedInputs::new(&parse(&source)).is_err());
}

#[test]
fn wishes_spread_over_the_few_values_that_meet_it_whatever_was_asked_before() {
    let model = parse(&model("['A.a >= 1000 && A.a <= 1003', 'A.a + A.b == -7']", "true"));
    let (mut inputs, mut rng) = (AssumedInputs::new(&model).unwrap(), Generator::new(1).rng);
    let mut found = BTreeSet::new();
    for _ in 0..60 {
        let wish =
            Vec::from_iter(model.variables.iter().map(|var| rng.random_range(var.ty.range())));
        let [mut values, mut afresh] = [wish.clone(), wish.clone()];
        inputs.adjust(&mut values);
        AssumedInputs::new(&model).unwrap().adjust(&mut afresh);
        assert_eq!((&values, &values[2..]), (&afresh, &wish[2..]));
        found.insert((values[0], values[1]));
    }
    assert_eq!(found, BTreeSet::from_iter((1000..=1003).map(|a| (a, -7 - a))));
    for (wish, result) in [(1001, 1001), (0, 1000), (5, 1001), (40002, 1002), (65535, 1003)] {
        let mut values = [wish, -1008, 0, 0];
        inputs.adjust(&mut values);
        assert_eq!(values[0], result);
    }
}
