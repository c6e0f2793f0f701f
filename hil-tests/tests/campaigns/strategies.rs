//! Each kind of campaign, on sound firmware.

use hil_tests::{Sandbox, edited, example_text, frames};
use serde_json::json;

use crate::workout;

#[test]
fn the_default_covers_every_placement_on_a_bus_that_uses_its_allowances() {
    let traffic = "background = [{ id = 0x10, length = 8, period = '2ms', jitter = '1ms' }]";
    let sandbox =
        Sandbox::with_model(&edited(workout::MODEL, "[message]", &format!("{traffic}\n[message]")));
    let report = sandbox.run("").expect(0, "pass");
    // With 3 choices of input error: no loss or one of 4, and no corruption or one of 2, less the
    // 2 that would corrupt a frame that is lost.
    assert_eq!(report["placements"], json!({ "covered": 39, "total": 39, "too_many": false }));
    assert_eq!(report["conforming_periods"], report["periods"]);

    let timing = &report["timing"];
    assert!(
        timing["messages"].as_array().unwrap().iter().all(|m| m["longest_ns"] == m["assumed_ns"])
    );
    assert!((800_000..=1_000_000).contains(&timing["clock_skew"]["longest_ns"].as_u64().unwrap()));
    let log = sandbox.read("out/bus.log");
    let foreign = frames(&log).iter().filter(|(_, frame)| frame.starts_with("010#")).count() as u64;
    assert!((9..=10).contains(&(foreign / report["periods"].as_u64().unwrap())), "{foreign}");

    sandbox.run("").expect(0, "pass");
    assert!(sandbox.read("out/bus.log") == log);
}

#[test]
fn the_one_order_among_millions_that_the_boards_took_is_found() {
    let actions = |count: u32, statement: fn(u32) -> &'static str| {
        let action = |n| {
            format!(
                "{{ do = '{}', window = ['{}us', '{}us'] }},",
                statement(n),
                400 + 200 * n,
                600 + 200 * n
            )
        };
        String::from_iter((0..count).map(action))
    };
    // B's sum is different for almost every order of its 30 reads and A's 8 frames.
    let sandbox = Sandbox::with_model(&format!(
        "period = '20ms'\ntick = '200us'\nclock_skew = '3ms'\ngoal = 'true'\nnetwork.can.wcmtt = '3ms'\n\
         message.m = {{ id = 1, from = 'A.v', to = ['B.m'] }}\n\
         process.A = {{ inputs.x = 'u8', vars.v = 'u8', actions = [{}] }}\n\
         process.B = {{ vars = {{ m = 'u8', sum = 'u32' }}, actions = [{}] }}",
        actions(16, |n| if n % 2 == 0 { "v := v + x" } else { "send m" }),
        actions(30, |_| "sum := sum * 3 + m"),
    ));
    assert_eq!(sandbox.run("--periods 100").expect(0, "pass")["conforming_periods"], 100);
}

#[test]
fn too_many_placements_give_the_share_that_was_covered() {
    let report = workout::built().run("--placements 5 --periods 10").expect(0, "pass");
    assert_eq!(
        (&report["placements"]["covered"], &report["placements"]["too_many"]),
        (&5.into(), &true.into())
    );
    assert!(report["notes"][0].as_str().unwrap().contains("too many placements"));
}

#[test]
fn a_soak_and_bursts_last_as_long_as_they_are_told() {
    let sandbox = workout::built();
    for campaign in ["random", "burst"] {
        let report =
            sandbox.run(&format!("--campaign {campaign} --duration 0.02min")).expect(0, "pass");
        assert_eq!((&report["campaign"], &report["periods"]), (&campaign.into(), &60.into()));
        assert!(report["faults_injected"].as_u64() > Some(30));
    }
    sandbox.run("--duration 1000d").expect(2, "invalid");
    assert_eq!(sandbox.run("--duration 5").status, Some(2));
}

#[test]
fn a_plan_is_followed_to_the_letter() {
    let (sandbox, plan) = (workout::built(), include_str!("../../models/workout-plan.toml"));
    sandbox.write("plan.toml", plan);
    assert_eq!(sandbox.run("--plan plan.toml").expect(0, "pass")["periods"], 8);
    let report = sandbox.run("--plan plan.toml --periods 4").expect(0, "pass");
    assert_eq!((&report["seed"], &report["faults_injected"]), (&5.into(), &5.into()));
    assert_eq!(report["timing"]["messages"][1]["longest_ns"], 1_500_000 + 280_000);
    // -2048, and then -(7 ^ 0x10).
    let log = sandbox.read("out/bus.log");
    assert!(log.contains(" 100#000000F8") && log.contains(" 100#0301E9FF"), "{log}");

    sandbox.write("plan.toml", edited(plan, "\"count\"", "\"cuont\""));
    let error = &sandbox.run("--plan plan.toml").expect(2, "invalid")["errors"][0];
    assert_eq!((&error["line"], &error["help"]), (&13.into(), &"did you mean `count`?".into()));
}

#[test]
fn a_sweep_shows_where_the_system_breaks_and_leaves_the_verdict_alone() {
    let sandbox = Sandbox::with_model(&example_text("resend-published"));
    let report = sandbox.run("--periods 4 --sweep 3").expect(0, "pass");
    let [step] = &report["sweep"].as_array().unwrap()[..] else { panic!("{report:#}") };
    assert_eq!((&step["budget"], &step["result"]), (&2.into(), &"breaks".into()));
    assert_eq!(step["example"]["faults"].as_array().unwrap().len(), 2);
    assert_eq!((&report["periods"], &report["violations"]), (&4.into(), &0.into()));
    assert!(sandbox.read("out/junit.xml").contains(r#"failures="0""#));
}
