use crate::{Campaign, Plan, closed};

const MODEL: &str = include_str!("../../../../hil-tests/models/workout.toml");
const PLAN: &str = include_str!("../../../../hil-tests/models/workout-plan.toml");

#[test]
fn any_periods_are_read_back_as_they_were_written() {
    let text = format!(
        "name = \"'''\\\"\\u0001\"\n{MODEL}[[fault]]\nkind = 'receiver-loss'\nmax_per_period = 1"
    );
    let model = closed(&text);
    let mut plan =
        Plan { seed: u64::MAX, lose_references: Some(3), ..Plan::read(PLAN, &model).unwrap() };
    plan.set_script(&Vec::from_iter(Campaign::new(&model, Plan::default()).plans().take(700)));
    let sources = [("src/l\u{e9} \"w\".c".to_owned(), "''' \\ \"\"\"\n".to_owned())].into();
    let file = plan.to_replay_file(&model, &text, &sources);
    assert_eq!(Plan::read(&file, &model), Ok(plan));
    assert_eq!(Plan::saved_model(&file), Ok((model, sources)));
}

#[test]
fn each_mistake_is_named_at_its_place() {
    let model = closed(MODEL);
    for (old, new, place, message) in [
        ("format = 1", "format = 2\nnovelty = 1", "2", "is in format 2, which is newer"),
        ("\"burst\"", "\"bursts\"", "\"bursts\"", "unknown campaign"),
        ("-300us", "-2ms", "\"-2ms\"", "cannot be set this far"),
        ("{ B =", "{ A =", "\"-300us\"", "cannot be set this far"),
        ("-2048", "-2049", "-2049", "out of range"),
        ("\"A.step\"", "\"A.level\"", "\"A.level\"", "unknown input"),
        ("send = 2", "send = 3", "3", "out of range"),
        (", value = -1", "", "{ kind", "`value` is missing"),
        ("on = \"count\" }", "on = \"level\", send = 2 }", "{ kind", "already strikes"),
        ("\"level\", send = 2", "\"alarm\"", "-1", "needs true or false"),
        (
            "corruption\", on = \"level\", send = 2, value = -1",
            "loss\", on = \"level\"",
            "{ kind",
            "no room",
        ),
        ("action = 3", "action = 2", "2", "does not read A.sensor"),
        ("at = \"B\"", "at = \"A\"", "\"A\"", "unknown receiver"),
        ("1.5ms", "2.5ms", "\"2.5ms\"", "longer than the message's wcmtt"),
    ] {
        let text = PLAN.replacen(old, new, 1);
        let error = Plan::read(&text, &model).expect_err(new);
        assert!(error.message.contains(message), "{new}: {error}");
        assert!(text[error.span.clone()].starts_with(place), "{new}: {}", &text[error.span]);
    }
    assert!(Plan::read("", &model).is_err() && Plan::saved_model(PLAN).is_err());
}
