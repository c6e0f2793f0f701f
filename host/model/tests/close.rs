//! Closing a model keeps the user's text, whichever way it is laid out.

use holdfast_model::{Placement, Step, Time, Window, close, parse};
use insta::assert_snapshot;

const HEAD: &str = "period = '9ms' # head\ngoal = 'true'\n";

/// Fills every slots entry with its first `picks` pool entries, and narrows every window.
fn closed(body: &str, picks: usize) -> String {
    let source = format!("{HEAD}{body}");
    let model = parse(&source, "test").unwrap();
    let window = Window { release: Time::ZERO, deadline: Time::from_millis(6) };
    let place = |step: &Step| {
        let count = if matches!(step, Step::Slots(_)) { picks } else { 1 };
        (0..count).map(|candidate| Placement { candidate, window }).collect()
    };
    let closing: Vec<Vec<Vec<_>>> =
        model.processes.iter().map(|p| p.steps.iter().map(place).collect()).collect();
    let text = close(&source, &model, &closing);

    let result = parse(&text, "other").unwrap_or_else(|error| panic!("{error:?} in\n{text}"));
    assert_eq!(result.name, "test");
    assert!(result.to_closed().is_ok(), "{text}");
    assert!(result.messages.iter().all(|message| !message.wcmtt_is_computed), "{text}");
    for ((before, after), placements) in model.processes.iter().zip(&result.processes).zip(&closing)
    {
        let chosen = before
            .steps
            .iter()
            .zip(placements)
            .flat_map(|(step, placed)| &step.candidates()[..placed.len()]);
        let written = after.steps.iter().flat_map(Step::candidates);
        assert!(chosen.map(|a| (&a.text, a.wcet)).eq(written.map(|a| (&a.text, a.wcet))), "{text}");
    }
    for comment in source.lines().filter_map(|line| Some(line[line.find('#')?..].trim_end())) {
        assert_eq!(text.matches(comment).count(), 1, "`{comment}` in\n{text}");
    }
    text
}

const INLINE: &str = r#"
[process.A]
vars = { x = "u8" }
actions = [ # after the bracket
  # above an action
  { do = "x := 1", window = ["0ms", "9ms"] }, # beside an action
  # above slots
  { slots = 2, wcet = "0.5ms", pool = [ # opening a pool
    "x := 2", # beside a choice
    # between choices
    "x := 3",
  ] }, # beside slots
  { do = "skip" },
  { slots = 2, pool = ["x := 4", "x := 5"] } # with no comma
  # before the bracket
] # after the list
"#;

const TABLES: &str = r#"
[process.A]
vars = { x = "u8" }

# above an action
[[process.A.actions]] # beside a header
do = "x := 1" # beside a statement
window = ["0ms", "9ms"] # beside a window

# above slots
[[process.A.actions]] # beside the header of slots
slots = 2 # beside a count
# above a pool
pool = [
  "x := 2", # beside a choice
  "x := 3",
]

[process.B]
vars = { x = "u8" }

# above the only entry
[[process.B.actions]]
slots = 2 # in the only entry
pool = ["x := 4", "x := 5"]

[[process.A.actions]]
do = "skip"
# at the end
"#;

#[test]
fn an_inline_list_keeps_its_comments() {
    assert_snapshot!(closed(INLINE, 2));
    assert_snapshot!("inline_list_with_no_picks", closed(INLINE, 0));
}

#[test]
fn a_list_of_tables_keeps_its_comments() {
    assert_snapshot!(closed(TABLES, 2));
    assert_snapshot!("list_of_tables_with_no_picks", closed(TABLES, 0));
}

#[test]
fn every_layout_survives_any_number_of_picks() {
    let slots = "{ slots = 2, pool = ['skip', 'x := 1'] }";
    for body in [
        INLINE.to_owned(),
        TABLES.to_owned(),
        INLINE.replace('\n', "\r\n"),
        TABLES.replace('\n', "\r\n"),
        "[[process.A.actions]] # all there is\nslots = 2\npool = ['skip', 'skip']".to_owned(),
        "[process.A]\n\
         actions = [{ slots = 2, pool = ['skip', # inside\n 'skip'] }, { do = 'skip' }]"
            .to_owned(),
        format!("process.A = {{ vars.x = 'u8', actions = [{slots}, {slots}] }} # all on one line"),
        format!(
            "process.A.vars.x = 'u8'\n\
             process.A.actions = [{slots} # before a comma\n, {slots}]"
        ),
        format!(
            "[process.A]\nvars.x = 'u8'\n\
             actions = [{{ do = 'skip' }} # first\n, {slots} # last\n]"
        ),
        "[process.A]\nactions = [{ # in a table\n do = 'skip', # after a key\n \
         window = ['0ms', # in a window\n '9ms'] }]"
            .to_owned(),
        "[network.can]\n[message]\na = { id = 256, from = 'A.x', to = ['B.x'] } # computed
         b.id = 257\nb.from = 'A.x' # dotted\nb.to = ['B.x']
         [message.c] # a table\nid = 258\nfrom = 'A.x'\nto = ['B.x']
         [process.A]\nvars.x = 'u8'\n[process.B]\nvars.x = 'u8'"
            .to_owned(),
    ] {
        for picks in 0..=2 {
            closed(&body, picks);
        }
    }
}
