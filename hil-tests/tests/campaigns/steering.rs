//! The default campaign gets to branches that random inputs never reach, and says what is left.

use hil_tests::planting::{KeptRun, plant};
use hil_tests::{Sandbox, edited, example_text, finding, frames};
use serde_json::{Value, json};

/// The torque can rise by 15 a period, so the warning takes 100 periods of the right commands.
fn ramp() -> String {
    let text = edited(&example_text("hard/torque-ramp"), "torque < 1500", "torque <= 1500");
    let text = edited(&text, "{ torque = \"i16\" }", "{ torque = \"i16\", warning = \"u8\" }");
    let last = "torque := cmd\", window = [\"8ms\", \"9ms\"] },";
    let warning = "{ do = 'if torque > 1490 then warning := 77', window = ['8ms', '9ms'] },";
    edited(&text, last, &format!("{last}\n{warning}"))
}

fn counts(report: &Value) -> Value {
    json!([report["reach"]["unreachable"], report["reach"]["left"]])
}

fn left(report: &Value) -> Vec<&Value> {
    let points = report["reach"]["points"].as_array().unwrap().iter();
    points.filter(|point| point["status"] == "left").collect()
}

#[test]
fn a_bug_that_needs_a_hundred_periods_of_the_right_inputs_is_caught_and_replayed() {
    let sandbox = KeptRun::of("ramp", &ramp()).copy();
    let report = sandbox.run("").expect(0, "pass");
    assert_eq!(counts(&report), json!([2, 0]), "{:#?}", left(&report));
    assert!(sandbox.read("out/report.html").contains("100%"));
    let log = sandbox.read("out/bus.log");
    assert!(frames(&log).is_sorted_by_key(|(time, _)| *time));
    assert_eq!(sandbox.run("").expect(0, "pass")["reach"], report["reach"]);
    assert!(sandbox.read("out/bus.log") == log);

    plant(&sandbox, &[("processes/EPS.c", "= 77u", "= 76u")]);
    let blind = sandbox.run("--steer 0").expect(0, "pass");
    assert!(left(&blind).iter().any(|point| point["place"].as_str().unwrap().contains("1490")));
    assert!(!sandbox.read("out/report.html").contains("100%</dd>"));

    let report = sandbox.run("--shrink 2").expect(1, "fail");
    assert!(finding(&report, "nonconformance").contains("EPS.warning = 76"));
    let period = &report["troubled_periods"][0];
    assert!(period["period"].as_u64() >= blind["periods"].as_u64().map(|before| before + 100));
    assert!(period["restarted_in"].as_u64() > blind["periods"].as_u64());
    assert!(report["reduced"]["periods"].as_u64() >= Some(100));
    let again = sandbox.holdfast("replay out/replay.toml --json").expect(1, "fail");
    assert!(finding(&again, "nonconformance").contains("EPS.warning = 76"));
}

/// `armed` is true for one input in 16, and `magic` for one in four billion.
const FUNCTIONS: &str = "#include \"holdfast.h\"\n\
    bool pure_armed(uint32_t x) { return x % 16u == 15u; }\n\
    bool pure_magic(uint32_t x) { return x == 0x5EC2E7u; }\n";

#[test]
fn the_runs_use_what_functions_gave_and_the_report_names_what_is_left() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\nwcet = '200us'\ngoal = 'held(A.n > 0, 120) implies A.n >= 120'\n\
         network.can.background = [{ name = 'F', id = 5, length = 8, period = '30ms' }]\n\
         message.alarm = { id = 0x100, signals = [{ from = 'A.n' }] }\n\
         message.beat = { id = 0x101, from = 'B.v', to = ['A.v'] }\n\
         fault = [{ kind = 'byzantine', max = 1, on = ['A'] }, { kind = 'reset', max = 1, on = ['B'] }]\n\
         function.armed = { args = ['u32'], returns = 'bool', sources = ['functions.c'] }\n\
         function.magic = { args = ['u32'], returns = 'bool', sources = ['functions.c'] }\n\
         process.B = { vars.v = 'u8', actions = [{ do = 'send beat', window = ['0ms', '1ms'] }] }\n\
         [process.A]\n\
         inputs = { x = 'u32', key = { type = 'u16', frame = 'F', start = 8 } }\n\
         vars = { n = 'u8', v = 'u8', age = 'u8', keys = 'u8', hours = 'u16' }\n\
         actions = [\n\
         { do = 'n := armed(x) ? min(n + 1, 200) : 0', window = ['4ms', '7ms'] },\n\
         { do = 'if n == 150 then send alarm', window = ['4ms', '7ms'] },\n\
         { do = 'age := valid(v) ? 0 : age < 90 ? age + 1 : 90', window = ['4ms', '7ms'] },\n\
         { do = 'if valid(key) then keys := key != keys * 3 ? 0 : keys < 40 ? keys + 1 : 40', window = ['4ms', '7ms'] },\n\
         { do = 'if n > 200 then skip', window = ['4ms', '7ms'] },\n\
         { do = 'if magic(x) then skip', window = ['4ms', '7ms'] },\n\
         { do = 'hours := hours < 60000 ? hours + 1 : 0', window = ['4ms', '7ms'] }]",
    );
    sandbox.write("functions.c", FUNCTIONS);
    let report = sandbox.run("--emulator exact").expect(0, "pass");
    assert_eq!(counts(&report), json!([1, 2]), "{:#?}", left(&report));
    let [secret, far] = left(&report)[..] else { unreachable!() };
    assert!(secret["why"].as_str().unwrap().contains("your functions"), "{secret}");
    assert_eq!(far["name"], "`hours < 60000` is false in `?:` 1");
    assert!(report["summary"].as_str().unwrap().ends_with("did not reach 2 cover points"));
    assert!(report["premises"][0]["periods"].as_u64() > Some(0));
}

/// B looks at a frame that may or may not have come, and `forget` can wipe out what it saw.
fn racing(forget: &str) -> Sandbox {
    Sandbox::with_model(&format!(
        "period = '20ms'\ngoal = 'true'\nnetwork.can.wcmtt = '1ms'\n\
         message.m = {{ id = 0x100, from = 'A.n', to = ['B.v'] }}\n\
         process.A = {{ vars.n = 'u8', actions = [{{ do = 'send m', window = ['2ms', '4ms'] }}] }}\n\
         process.B.vars = {{ v = 'u8', t = 'u8' }}\n\
         process.B.actions = [{{ do = 't := valid(v) ? 1 : 2', window = ['2ms', '14ms'] }},\n\
         {{ do = '{forget}', window = ['17ms', '19ms'] }}]"
    ))
}

#[test]
fn a_branch_that_a_race_leaves_unknown_is_not_counted() {
    let reached = |forget| {
        let report = racing(forget).run("--periods 30").expect(0, "pass");
        report["reach"]["reached"].as_u64().unwrap()
    };
    assert!(reached("skip") >= 1);
    assert_eq!(reached("t := 0"), 0);
}

#[test]
fn a_search_that_the_time_limit_ends_gives_no_pass() {
    // The goal is proven at once. The guard needs the factors of a product of two 31-bit primes.
    let sandbox = Sandbox::with_model(
        "period = '10ms'\ngoal = 'true'\nprocess.A.inputs = { x = 'u32', y = 'u32' }\n\
         process.A.actions = [{ do = 'if x * y == 1500000001 * 1900000043 then skip', window = ['0ms', '5ms'] }]",
    );
    let report = sandbox.run("--timeout 500ms").expect(3, "inconclusive");
    assert!(report.to_string().contains("in the search for runs"), "{report:#}");
}
