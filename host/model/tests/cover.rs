//! The cover points of a model: their names, and when each is reached.

use holdfast_model::{CoverPoint, Operand, Origin};

#[test]
fn a_branch_is_reached_only_where_c_would_evaluate_it() {
    let text = "period = '10ms'\ngoal = 'A.on implies ever(A.x > 1 implies A.n == 2)'\n\
        [process.A]\ninputs = { on = 'bool', x = 'i8' }\nvars.n = 'u8'\nactions = [{ do = \
        'if on || (x < 0 ? n : 0) then n := max(x, -(n + 1) * 2) > 9 ? 1 : 2', window = ['0ms', '5ms'] }]";
    let model = holdfast_model::parse(text, "model").unwrap().to_closed().unwrap();
    let states = [(0, -1, 0), (0, -1, 1), (0, 10, 0), (1, 10, 0)];
    let show = |point: CoverPoint| {
        let CoverPoint::Branch(branch) = &point else { panic!("there is no fault") };
        let mark = |(on, x, n)| {
            let read = |operand: Operand| match model[operand.var()].name.as_str() {
                "on" => on,
                "x" => x,
                _ => n,
            };
            if branch.condition.eval(&read) != 0 { 'X' } else { '.' }
        };
        let origin = if branch.origin == Origin::Goal(0) { "goal" } else { "action" };
        format!("{} {origin}: {}", String::from_iter(states.map(mark)), point.name(&model))
    };
    assert_eq!(
        Vec::from_iter(model.cover_points().into_iter().map(show)),
        [
            ".X.X action: the guard is true",
            "X.X. action: the guard is false",
            "XX.. action: `x < 0` is true in `?:` 1",
            "..X. action: `x < 0` is false in `?:` 1",
            "...X action: `max(x, -(n + 1) * 2) > 9` is true in `?:` 2",
            ".X.. action: `max(x, -(n + 1) * 2) > 9` is false in `?:` 2",
            "...X goal: the premise `A.on` is true",
            "..XX goal: the premise `A.x > 1` is true",
        ]
    );
}
