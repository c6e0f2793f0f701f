//! The expression language and the order of a period, against the format's own words.

use holdfast_model::{ActionId, BinaryOp, Model, ProcessId, UnaryOp, parse};

fn with_goal(goal: &str) -> Result<Model, holdfast_model::Diagnostic> {
    parse(&format!("period = '1ms'\ngoal = '{goal}'\nprocess.A.vars.x = 'u8'"), "test")
}

#[test]
fn operators_bind_and_wrap_as_documented() {
    for (text, value) in [
        ("1 + 2 * 3", 7),
        ("10 - 4 - 3", 3),
        ("-2 * -3", 6),
        ("!0 + 1", 2),
        ("!5 == 0", 1),
        ("1 + 1 < 3", 1),
        ("7 - 7 / 2 * 2", 1),
        ("-7 / 2", -3),
        ("-7 % 2", -1),
        ("A.x / (1 + 1)", 4),
        ("1 << 2 + 1", 8),
        ("3 << 63", i64::MIN),
        ("-5 >> 1", -3),
        ("6 & 3 << 1", 6),
        ("1 | 6 ^ 7 & 3", 5),
        ("A.x & 1 == 0", 0),
        ("4 | 1 < 5", 0),
        ("~0 + ~~3", 2),
        ("abs(-3) + abs(A.x)", 12),
        ("abs(-9223372036854775808)", i64::MIN),
        ("min(4, A.x, -2) + max(4, A.x, -2)", 7),
        ("0 implies 0 implies 0", 1),
        ("1 || 1 implies 0", 0),
        ("1 ? 5 : 0 implies 0", 0),
        ("1 ? 0 implies 0 : 7", 1),
        ("2 implies 3", 1),
        ("2 == 2 < 3", 0),
        ("2 && 3 == 3", 1),
        ("1 || 0 && 0", 1),
        ("0 || 7", 1),
        ("0 || 0 ? 5 : 6", 6),
        ("1 ? 2 : 0 ? 3 : 4", 2),
        ("1 ? 0 ? 2 : 3 : 4", 3),
        ("true + true - false", 2),
        ("010 + 0x10", 26),
        ("0x7FFFFFFFFFFFFFFF + 1 < 0", 1),
        ("-9223372036854775808", i64::MIN),
        ("4294967296 * 4294967296", 0),
        ("A.x - 10", -1),
    ] {
        assert_eq!(with_goal(text).unwrap().goals[0].expr.eval(&|_| 9), value, "{text}");
    }
}

#[test]
fn every_operator_can_be_written() {
    let value = |text: String| with_goal(&text).unwrap().goals[0].expr.eval(&|_| -9);
    for op in UnaryOp::ALL {
        assert_eq!(value(format!("{}(A.x)", op.symbol())), op.apply(-9));
    }
    for op in BinaryOp::ALL {
        let text = match op.is_written_as_call() {
            true => format!("{}(A.x, 2)", op.symbol()),
            false => format!("A.x {} 2", op.symbol()),
        };
        assert_eq!(value(text), op.apply(-9, 2));
    }
}

/// A has the input `i`, the variables `x`, `y` and `flag`, and one action.
fn model(top: &str, statement: &str) -> Result<Model, holdfast_model::Diagnostic> {
    let text = format!(
        "period = '1ms'\n{top}\nfunction.f = {{ args = ['u4'], returns = 'bool' }}\n\
         [process.A]\ninputs.i = 'u8'\nvars = {{ x = 'u8', y = 'i8', flag = 'bool' }}\n\
         actions = [{{ do = '{statement}' }}]"
    );
    parse(&text, "test")
}

fn warnings(statement: &str) -> Vec<String> {
    let model = model("goal = 'true'", statement).unwrap();
    model.source.warnings.into_iter().map(|warning| warning.message).collect()
}

#[test]
fn a_chain_means_what_its_warning_spells_out() {
    for (chain, reading) in [
        ("1 <= x <= 9", "1 <= x && x <= 9"),
        ("x < y + 1 > i <= 7", "x < y + 1 && y + 1 > i && i <= 7"),
        ("x == y == i", "x == y && y == i"),
        ("x != y != 1", "x != y && y != 1"),
        ("flag == flag == x == true", "flag == flag && flag == x && x == true"),
        ("flag < x < flag", "flag < x && x < flag"),
        ("x == y == flag", "(x == y) == flag"),
        ("x == y == true", "(x == y) == true"),
        ("x == y != f(i) == !i", "((x == y) != f(i)) == !i"),
        ("x == y == (i || x)", "(x == y) == (i || x)"),
        ("x == y == i < 3", "(x == y) == i < 3"),
    ] {
        assert_eq!(
            warnings(&format!("flag := {chain}")),
            [format!("`{chain}` is read as `{reading}`")]
        );
        assert_eq!(warnings(&format!("flag := {reading}")), [""; 0]);
        let [chained, spelt] = [chain, reading].map(|text| {
            let model = model("goal = 'true'", &format!("if {text} then skip")).unwrap();
            model.processes[0].steps[0].candidates()[0].statement.guard.clone().unwrap()
        });
        for state in 0..256 {
            let read = |operand: holdfast_model::Operand| state >> (2 * operand.var().0) & 3;
            let value =
                |expr: &holdfast_model::Expr| expr.eval_calling(&read, &mut |_, a| a[0] & 1);
            assert_eq!(value(&chained), value(&spelt), "{chain}");
        }
    }
}

#[test]
fn chains_within_chains_cannot_fill_the_memory() {
    let nested = "0 < (".repeat(40) + "x" + &") < 9".repeat(40);
    let error = model("goal = 'true'", &format!("flag := {nested}")).unwrap_err();
    assert_eq!(error.message, "this chain is too long");
}

#[test]
fn warns_of_what_the_types_settle_and_of_constants_that_do_not_fit() {
    for (statement, warning) in [
        ("if x < 256 then skip", "`x < 256` is always true"),
        ("if x >= 0 then skip", "`x >= 0` is always true"),
        ("if -1 == x then skip", "`-1 == x` is always false"),
        ("if y > 127 then skip", "`y > 127` is always false"),
        ("if flag != 2 then skip", "`flag != 2` is always true"),
        ("if x & 3 == 4 then skip", "`x & 3 == 4` is always false"),
        ("if (0 <= y) <= 9 then skip", "`(0 <= y) <= 9` is always true"),
        ("if x + i <= 510 then skip", "`x + i <= 510` is always true"),
        ("x := 300", "300 does not fit `x`, which is u8: it becomes 44"),
        ("x := -1", "-1 does not fit `x`, which is u8: it becomes 255"),
        ("y := flag ? 0 : i ? 1 << 7 : y", "128 does not fit `y`, which is i8: it becomes -128"),
        ("flag := 2", "2 does not fit `flag`, which is bool: it becomes true"),
        ("flag := f(16)", "16 does not fit argument 1 of `f`, which is u4: it becomes 0"),
    ] {
        assert_eq!(warnings(statement), [warning]);
    }
    for statement in ["if x < 255 then x := 255", "if x - 1 >= 0 then y := -128", "x := x + 300"] {
        assert_eq!(warnings(statement), [""; 0], "{statement}");
    }
}

#[test]
fn no_new_word_is_reserved_and_an_own_function_wins() {
    let text = "period = '1ms'\ngoal = 'held(A.held implies A.implies, 2)'\n\
        function.min = { args = ['u8'], returns = 'u8' }\n\
        function.prev = { args = [], returns = 'u8' }\n\
        [process.A]\nvars = { held = 'u8', implies = 'u8', abs = 'u8', else = 'u8' }\n\
        actions = [{ do = 'if implies implies else then implies := min(abs(abs)) + prev()' }]";
    assert_eq!(parse(text, "test").unwrap().called_functions().len(), 2);
}

#[test]
fn a_mistake_gets_its_cause_and_its_cure() {
    let in_action = |statement| model("goal = 'true'", statement);
    let in_goal = |goal| model(&format!("goal = '{goal}'"), "skip");
    let in_assume = |assume| model(&format!("goal = 'true'\nassume = '{assume}'"), "skip");
    let in_fault =
        |keys| model(&format!("goal = 'true'\nfault = [{{ kind = 'input-error'{keys} }}]"), "skip");
    let with_keys = |keys| model("goal = 'true'", &format!("skip', {keys}, wcet = '1ms"));
    for (result, cause, cure) in [
        (in_action("x := x / 0"), "`/` cannot be 0", "above 0"),
        (in_action("x := x % -2"), "`%` cannot be -2", "above 0"),
        (in_action("x := x / i"), "must be a constant", "multiply"),
        (in_action("x := 1 << i"), "must be a constant", "from 0 to 63"),
        (in_action("x := x >> 64"), "`>>` cannot be 64", "from 0 to 63"),
        (in_action("x := min(x)"), "2 arguments or more", "min(a, b)"),
        (in_action("x := abs(x, y)"), "takes 1 argument", "abs(x)"),
        (in_action("x := prev(x)"), "only a goal can use `prev`", "keep a copy"),
        (in_action("if held(flag, 2) then skip"), "only a goal can use `held`", "a count"),
        (in_action("if flag then x := 1 else x := 2"), "found `else`", "c ? a : b"),
        (in_action("x += 1"), "unexpected `+=`", "x := x + 1"),
        (in_action("x++"), "unexpected `++`", "x := x + 1"),
        (in_action("x := i * 1.5"), "fraction", "scale"),
        (in_action("if flag and x then skip"), "found `and`", "&&"),
        (in_action("if not flag then skip"), "`not`", "`!`"),
        (in_goal("A.flag => A.x"), "unexpected `=>`", "implies"),
        (in_goal("A.flag -> A.x"), "unexpected `->`", "implies"),
        (in_goal("held(A.flag)"), "takes 2 arguments", "held(e, 10)"),
        (in_goal("held(A.flag, 0)"), "number of periods", "1 to 65535"),
        (in_goal("held(A.flag, 65536)"), "number of periods", "1 to 65535"),
        (in_goal("held(A.flag, A.x)"), "number of periods", "1 to 65535"),
        (in_goal("previous(A.x)"), "unknown function", "prev"),
        (in_assume("A.x < 3"), "A.x is not an input", "implies"),
        (in_assume("prev(A.i) < 3"), "only a goal", "one period"),
        (in_assume("f(A.i)"), "cannot call a function", "operators"),
        (in_fault(""), "no budget", "max_per_period"),
        (in_fault(", max_per_period = 1, periods = 2"), "needs a `max`", "max = 2"),
        (in_fault(", max = 1, periods = 0"), "out of range", "1 to 65535"),
        (with_keys("every = 4, offset = 4"), "`offset` of 4 never comes", "0 to 3"),
        (with_keys("offset = 1"), "needs an `every`", "every = 10"),
        (with_keys("every = 0"), "out of range", "1 to 65535"),
    ] {
        let error = result.expect_err(cause);
        assert!(error.message.contains(cause), "{cause}: {error:?}");
        assert!(error.help.as_ref().is_some_and(|help| help.contains(cure)), "{cure}: {error:?}");
        assert!(!error.span.is_empty(), "{error:?}");
    }
}

#[test]
fn a_precedence_needs_the_whole_skew_and_a_delivery_the_wcmtt_too() {
    let text = "period = '20ms'\ngoal = 'true'\nnetwork.can.wcmtt = '3ms'\n\
        message.m = { id = 1, from = 'A.v', to = ['B.v'] }\n\
        process.A = { vars.v = 'u8', actions = [{ do = 'send m', window = ['0ms', '5ms'] }] }\n\
        [process.B]\nvars.v = 'u8'\nactions = [\n";
    let windows = [5, 6, 8, 9].map(|ms| format!("{{ do = 'skip', window = ['{ms}ms', '20ms'] }},"));
    let model =
        parse(&format!("{text}{}]", windows.concat()), "test").unwrap().to_closed().unwrap();
    let send = ActionId { process: ProcessId(0), index: 0 };
    let order = |b| (model.precedes(send, b), model.delivery_precedes(send, b));
    let found: Vec<_> = model.actions_of(ProcessId(1)).map(order).collect();
    assert_eq!(found, [(false, false), (true, false), (true, false), (true, true)]);
}

#[test]
fn the_manuals_example_is_a_valid_open_model() {
    let page = include_str!("../../../docs/model.md");
    let example = page.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    assert!(parse(example, "manual").unwrap().to_closed().is_err());
}
