//! Past a limit the refusal is clear, and on either side of it the cost is bounded.

use hil_tests::{Finished, Sandbox, edited, example_text};

use super::formats::{Format, samples};
use super::{assert_says, under};

const HEAD: &str = "period = '1s'\ntick = '1us'\nclock_skew = '5ms'\ngoal = 'true'\n";

/// The kernel ends a holdfast that takes more processor time or memory than this.
fn capped(sandbox: &Sandbox, arguments: &str) -> Finished {
    under(sandbox, "prlimit --cpu=15 --data=1073741824 --core=0", arguments)
}

fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

fn processes(count: usize, variables: usize) -> String {
    let variables = each(variables, |i| format!("v{i:04} = 'u8',"));
    each(count, |p| format!("[process.P{p}]\nvars = {{ {variables} }}\n"))
}

fn networks(count: usize, frames: usize) -> String {
    let frames = each(frames, |id| format!("{{ id = {id}, length = 0, period = '9s' }},"));
    each(count, |n| format!("[network.n{n}]\nbackground = [{frames}]\n"))
}

fn messages(count: usize) -> String {
    let message =
        |m| format!("m{m} = {{ id = {}, from = 'P1.v0000', to = 'P0.v0000' }}\n", m + 4096);
    format!("[network.can]\n[message]\n{}", each(count, message))
}

#[test]
fn every_format_refuses_a_file_that_is_too_large_or_too_deep() {
    let (sandbox, formats) = samples();
    for Format { file, command, .. } in formats {
        for (text, cause) in [
            ("#".repeat((4 << 20) + 1), "larger than 4 MiB"),
            (format!("a = [{}]", "{}, ".repeat(500_000)), "more than 500000 keys and values"),
            (format!("a = {}", "[".repeat(100_000)), "nest too deeply"),
            (format!("a = {}", "{ a = ".repeat(10_000)), "nest too deeply"),
            (format!("{}a = 1", "a.".repeat(100_000)), "nest too deeply"),
        ] {
            sandbox.write(file, text);
            let refused = capped(&sandbox, command);
            assert_says(&refused, 2, cause);
            assert!(refused.stderr.len() < 2000, "{file}: {cause}");
        }
    }
    assert_says(&capped(&sandbox, "check /dev/zero"), 2, "larger than 4 MiB");
    for (text, cause) in
        [(" ".repeat((32 << 20) + 1), "larger than 32 MiB"), ("[".repeat(1 << 20), "is not what")]
    {
        sandbox.write("suite.json", text);
        assert_says(&capped(&sandbox, "merge suite.json"), 2, cause);
    }
}

#[test]
fn each_limit_of_a_model_is_where_the_manual_says() {
    let actions = |list: String| format!("{}actions = [{list}]", processes(2, 1));
    let assign = |value: String| actions(format!("{{ do = 'v0000 := {value}' }}"));
    let limits: [(usize, &dyn Fn(usize) -> String); 15] = [
        (256, &|n| assign(format!("{}1", "-".repeat(n)))),
        (64, &|n| assign(format!("{}1", " ".repeat(n * 1024 - "v0000 := 1".len())))),
        (128, &|n| format!("[process.{}]", "P".repeat(n))),
        (256, &|n| processes(n, 1)),
        (1024, &|n| processes(1, n)),
        (256, &|n| processes(1, 1) + &networks(n, 0)),
        (2048, &|n| processes(1, 1) + &networks(1, n)),
        (8192, &|n| {
            processes(1, 1) + &networks(n / 64, 64) + &networks(n % 2, 1).replace("n0", "z")
        }),
        (2048, &|n| messages(n) + &processes(2, 1)),
        (1024, &|n| actions("{ do = 'skip' },".repeat(n))),
        (64, &|n| actions(format!("{{ slots = {n}, pool = 'skip' }}"))),
        (256, &|n| actions(format!("{{ slots = 1, pool = [{}] }}", "'skip',".repeat(n)))),
        (256, &|n| messages(1) + &actions("{ do = 'send m0' },".repeat(n))),
        (256, &|n| {
            "[[fault]]\nkind = 'input-error'\nmax_per_period = 1\n".repeat(n) + "[process.A]"
        }),
        (256, &|n| "[[protect]]\non = 'm0'\n".repeat(n) + &messages(1) + &processes(2, 1)),
    ];
    for (limit, model) in limits {
        let check =
            |n| capped(&Sandbox::with_model(&(HEAD.to_owned() + &model(n))), "check model.toml");
        assert_says(&check(limit), 0, "");
        assert_says(&check(limit + 1), 2, &format!(" {limit}"));
    }
}

#[test]
fn suites_plans_patterns_and_games_have_limits_too() {
    let inputs = each(1000, |i| format!("i{i} = 'u8',"));
    let sandbox = Sandbox::with_model(&format!("{HEAD}process.A.inputs = {{ {inputs} }}"));
    sandbox.write("protect.toml", example_text("protect"));
    let tests = "[[test]]\ncommand = 'check'\nmodel = 'model.toml'\n".repeat(4097);
    let pattern = |effect: &str| {
        format!("summary = ''\nprotects = 'message'\nslots = [{{ at = 'send', do = '{effect}' }}]")
    };
    let (plan, patterns) = ("run model.toml --plan f/f.toml", "check protect.toml --patterns f");
    for (text, command, cause) in [
        (tests, "suite f/f.toml", "more than 4096 tests"),
        (each(257, |n| format!("[local.g{n}]\n")), "game f/f.toml", "more than 256 local games"),
        ("[[period]]\nrepeat = 5_000_001\n".repeat(2), plan, "longer than 10000000 periods"),
        ("[[period]]\n".repeat(100_000), plan, "more than 4000000 values"),
        (pattern(&format!("{{{{ {}1 }}}}", "1+".repeat(100_000))), patterns, "longer than 4 KiB"),
        (pattern(&format!("{{{{ {}1 }}}}", "-".repeat(4080))), patterns, "this pattern writes"),
        (pattern(&format!("{{{{ {}n }}}}", "n+".repeat(2040))), patterns, "this pattern writes"),
        (
            pattern(r#"{% for i in range(9999) %}{{ "x" * 999999 }}{% endfor %}"#),
            patterns,
            "64 KiB",
        ),
    ] {
        sandbox.write("f/f.toml", text);
        assert_says(&capped(&sandbox, command), 2, cause);
    }
}

/// Each would take minutes if one part of the model were searched for each item of another.
#[test]
fn a_large_model_costs_no_more_than_its_size() {
    let actions = |count, action: String| format!("actions = [{}]", action.repeat(count));
    let sum = |term: &str, count| vec![term; count].join("+");
    let references = actions(20, format!("{{ do = 'v0000 := {}' }},", sum("v1023", 10_000)));
    let pools = actions(500, format!("{{ slots = 0, pool = [{}] }},", "'send m2047',".repeat(256)));
    for model in [processes(100, 1024) + &references, messages(2048) + &processes(2, 1) + &pools] {
        let sandbox = Sandbox::with_model(&format!("{HEAD}{model}"));
        capped(&sandbox, "check model.toml --json").expect(0, "valid");
    }
}

#[test]
fn a_mistake_in_a_huge_line_gets_a_short_message() {
    let huge = "x".repeat(4_000_000);
    for (text, place) in [(format!("{huge} = 1"), "1:1"), (format!("a = '{huge}' b"), "1:4000008")]
    {
        let refused = capped(&Sandbox::with_model(&text), "check model.toml");
        assert_says(&refused, 2, &format!("model.toml:{place}\n"));
        assert!(refused.stderr.len() < 2000);
    }
}

#[test]
fn the_deepest_and_the_longest_expression_overflow_no_stack() {
    let with = |value: String| {
        let first = r#"{ do = "m := sensor""#;
        let action = format!("{{ do = 'out := {value}', window = ['0ms', '40ms'] }}, {first}");
        Sandbox::with_model(&edited(&example_text("resend-published"), first, &action))
    };
    // Every level of precedence is open at each parenthesis.
    let deep = with(format!("{}m{}", "1||m&&m==m<m+m*(".repeat(256), ")".repeat(256)));
    let long = with(format!("m{}", "+0".repeat(32_000)));
    for sandbox in [&deep, &long] {
        sandbox.write("suite.toml", "[[test]]\ncommand = 'check'\nmodel = 'model.toml'");
        for (command, verdict) in [
            ("verify model.toml --explain --svg drawing.svg", "holds"),
            ("synth model.toml -o closed.toml", "synthesized"),
            ("export promela model.toml", "exported"),
            ("suite suite.toml", "pass"),
        ] {
            sandbox.holdfast(&format!("{command} --json")).expect(0, verdict);
        }
    }
    // No board has the memory for the long one.
    deep.run("--periods 3").expect(0, "pass");
}

#[test]
fn many_buses_that_are_all_but_full_share_one_allowance_of_analysis() {
    let frame = |id| format!("{{ id = {id}, length = 8, period = '4051us', jitter = '40ms' }},");
    let frames = each(30, frame);
    let buses =
        each(256, |n| format!("[network.n{n}]\nbitrate = 1000000\nbackground = [{frames}]\n"));
    let sandbox = Sandbox::with_model(&format!("{HEAD}{}{buses}", processes(1, 1)));
    let checked = capped(&sandbox, "check model.toml");
    assert!(checked.status == Some(2) && checked.stderr.contains("too busy"), "{checked:?}");
}
