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

const FAILING: &str = include_str!("../../../../hil-tests/models/failing-boards.toml");

#[test]
fn stops_lies_signals_and_withheld_frames_are_read_back_as_they_were_written() {
    let model = closed(FAILING);
    let mut plan = Plan::read("[[period]]", &model).unwrap();
    let campaign =
        Campaign::new(&model, Plan { strategy: Some(crate::Strategy::Random), ..Plan::default() });
    plan.set_script(&Vec::from_iter(campaign.plans().take(1000)));
    let file = plan.to_replay_file(&model, FAILING, &Default::default());
    for key in ["restart", "returns", "withhold", "queued", "silent", "flip = {", "value = {"] {
        assert!(file.contains(key), "{key}");
    }
    assert_eq!(Plan::read(&file, &model), Ok(plan));
}

#[test]
fn a_board_that_is_down_counts_until_it_comes_back_or_all_are_restarted() {
    let model = closed(FAILING);
    let stop = |kind, on| format!("faults = [{{ kind = '{kind}', on = '{on}' }}]");
    for (first, second, error) in [
        (stop("reset", "A"), stop("reset", "B"), Some("no room for reset on B")),
        (stop("reset", "A"), stop("reset", "B") + "\nreturns = ['A']", None),
        (stop("reset", "A"), stop("reset", "B") + "\nrestart = true", None),
        (stop("crash", "B"), "returns = ['B']".to_owned(), Some("cannot come back")),
    ] {
        let text = format!("[[period]]\n{first}\n[[period]]\n{second}");
        match (Plan::read(&text, &model), error) {
            (Err(found), Some(error)) => assert!(found.message.contains(error), "{found}"),
            (read, _) => assert_eq!((read.is_ok(), error), (true, None), "{text}"),
        }
    }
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

#[test]
fn a_script_must_keep_to_the_assumes_and_to_the_budgets_over_time() {
    let model = closed(
        "period = '10ms'\ngoal = 'true'\nassume = 'A.x > 4'\nnetwork.can = {}\n\
         fault = [{ kind = 'message-loss', max = 2, periods = 7 }]\n\
         message.m = { id = 1, from = 'A.v', to = ['B.v'] }\nprocess.B.vars.v = 'u8'\n\
         [process.A]\ninputs.x = 'u8'\nvars.v = 'u8'\n\
         actions = [{ do = 'send m', every = 2, offset = 1, window = ['0ms', '5ms'] }]",
    );
    let losses = |repeat| {
        format!(
            "[[period]]\ninputs.A.x = 5\nrepeat = {repeat}\n\
             faults = [{{ kind = 'message-loss', on = 'm' }}]\n"
        )
    };
    let with_rest = losses(4) + "[[period]]\nrepeat = 4";
    for (text, periods) in [(&losses(5), None), (&with_rest, Some(1000))] {
        Plan::read_for(text, &model, periods).expect(text);
    }
    for (text, periods, line, message) in [
        (losses(6), None, 4, "in period 6"),
        (losses(2), Some(6), 4, "in period 6"),
        (format!("periods = 99\n{}", losses(2)), None, 5, "in period 6"),
        ("[[period]]".to_owned(), None, 1, "`A.x > 4`: A.x = 0"),
        (losses(1) + "[[period]]\ninputs.A.x = 4", None, 6, "A.x = 4"),
    ] {
        let error = Plan::read_for(&text, &model, periods).expect_err(&text);
        assert!(error.message.ends_with(message), "{error}");
        assert_eq!(error.position(&text).0, line, "{error}");
    }
}
