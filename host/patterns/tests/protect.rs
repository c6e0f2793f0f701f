//! What `[[protect]]` makes of plain systems.

use holdfast_model::{ClosedModel, Model, parse};
use holdfast_patterns::{Error, Expansion, Library};
use holdfast_synth::{Limits, Minimize, Options, Outcome, Reason, Solution, Verdict, verify};

const PLAIN: &str = include_str!("../../../examples/protect.toml");
const TWO_LOSSES: &str = "kind = \"message-loss\"\nmax_per_period = 2";
const SEND: &str = r#"{ do = "send m", window = ["0ms", "40ms"] },"#;
const RECV: &str = r#"{ do = "recv m", window = ["60ms", "100ms"] },"#;

trait Edit: AsRef<str> {
    /// Changes a passage, which must be there.
    #[track_caller]
    fn with(&self, old: &str, new: &str) -> String {
        assert!(self.as_ref().contains(old), "`{old}` is not in the text");
        self.as_ref().replacen(old, new, 1)
    }

    fn faults(&self, faults: &[(&str, usize)]) -> String {
        let entry =
            |(kind, most): &(&str, usize)| format!("kind = '{kind}'\nmax_per_period = {most}");
        self.with(TWO_LOSSES, &Vec::from_iter(faults.iter().map(entry)).join("\n[[fault]]\n"))
    }

    fn only(&self, pattern: &str) -> String {
        self.with("[[protect]]\n", &format!("[[protect]]\npatterns = ['{pattern}']\n"))
    }
}

impl<T: AsRef<str>> Edit for T {}

fn model(source: &str) -> Model {
    parse(source, "test").unwrap_or_else(|error| panic!("{error:?} in\n{source}"))
}

fn outcome(source: &str, minimize: Minimize, library: &Library) -> Outcome {
    let options = Options { minimize, ..Options::default() };
    Expansion::new(source, &model(source), library).unwrap().synthesize(&options)
}

/// The result, which must stand alone and carry nothing that it does not use.
#[track_caller]
fn solve_with(source: &str, minimize: Minimize, library: &Library) -> Solution {
    let solution = match outcome(source, minimize, library) {
        Outcome::Synthesized(solution) => solution,
        other => panic!("{other:?} for\n{source}"),
    };
    let (text, plain) = (&solution.text, model(source));
    let closed = model(text).to_closed().unwrap();
    assert!(matches!(verify(&closed, &Limits::default()), Verdict::Holds { .. }), "{text}");
    let last_id = plain.messages.iter().map(|message| message.id).max();
    for added in closed.message_ids().skip(plain.messages.len()) {
        assert!(closed.most_frames(added) > 0 && Some(closed[added].id) > last_id, "{text}");
    }
    for var in closed.variables.iter().filter(|v| plain.variables.iter().all(|p| p.name != v.name))
    {
        assert!(text.matches(&var.name).count() > 1, "{} is unused in\n{text}", var.name);
    }
    solution
}

#[track_caller]
fn solve(source: &str) -> Solution {
    solve_with(source, Minimize::Picks, &Library::built_in())
}

fn inserted(model: &ClosedModel) -> Vec<&str> {
    let actions = model.action_ids().map(|id| model.action(id));
    actions.filter(|action| action.inserted).map(|action| action.text.as_str()).collect()
}

fn reason(source: &str) -> Reason {
    match outcome(source, Minimize::Picks, &Library::built_in()) {
        Outcome::Unrealizable { reason, .. } => reason,
        other => panic!("{other:?}"),
    }
}

/// With a second receiver, which has no `recv`.
fn two_receivers() -> String {
    let c = "[process.C]\nvars = { m = 'u32' }\noutputs = { out = 'u32' }\n\
             actions = [{ do = 'out := m', window = ['99ms', '100ms'] }]";
    format!("{PLAIN}{c}")
        .with(r#"["B.m"]"#, "['B.m', 'C.m']")
        .with("B.out", "B.out && A.out == C.out")
}

#[test]
fn the_fewest_picks_repeat_the_message_and_the_fewest_frames_resend_it() {
    let solution = solve(PLAIN);
    assert_eq!(inserted(&solution.model), ["send m", "send m"]);
    assert_eq!(solution.model.variables, model(PLAIN).variables);

    let frugal = solve_with(PLAIN, Minimize::Frames, &Library::built_in());
    assert_eq!((frugal.frames, frugal.picks), (Some(1), 4));
}

#[test]
fn a_large_budget_is_met() {
    assert_eq!(solve(&PLAIN.faults(&[("message-loss", 8)])).picks, 8);
}

#[test]
fn each_pattern_for_a_message_works_alone() {
    let source = two_receivers().faults(&[("receiver-loss", 1)]);
    for (pattern, picks) in [
        ("repeat", 1),
        ("resend-on-request", 3),
        ("acknowledge-and-retry", 3),
        ("relay-by-peer", 2),
        ("send-and-vote", 1),
    ] {
        assert_eq!(solve(&source.only(pattern)).picks, picks, "{pattern}");
    }
}

#[test]
fn a_request_is_timed_to_go_out_only_after_a_loss() {
    let source = PLAIN.faults(&[("message-loss", 1)]).only("resend-on-request");
    let closed = solve(&source).model;
    let send_of = |message| closed.sends_of(holdfast_model::MessageId(message)).next().unwrap();
    assert!(closed.delivery_precedes(send_of(0), send_of(1)));
}

#[test]
fn a_vote_covers_losses_and_corruptions_in_one_period() {
    for (losses, corruptions) in [(0, 1), (1, 1), (2, 1), (0, 2)] {
        let source = PLAIN.faults(&[("message-loss", losses), ("message-corruption", corruptions)]);
        assert_eq!(solve(&source).picks, losses + 2 * corruptions + 1);
    }
    let faults = [("receiver-loss", 1), ("message-corruption", 1)];
    assert_eq!(solve(&two_receivers().faults(&faults)).picks, 5);
}

#[test]
fn a_receiver_that_looks_at_valid_gets_the_message_itself() {
    let source = PLAIN.faults(&[("message-loss", 1), ("message-corruption", 1)]);
    let (head, tail) = source.split_once(RECV).unwrap();
    assert_eq!(
        solve(&(head.to_owned() + &tail.with("out := m", "if valid(m) then out := m"))).picks,
        5
    );
}

#[test]
fn added_messages_join_the_faults_and_the_computed_times() {
    let source = (PLAIN.faults(&[("message-corruption", 1)]))
        .with("max_per_period = 1", "max_per_period = 1\non = 'm' # only this")
        .with("wcmtt = \"3ms\"", "background = [{ id = 0x101, length = 1, period = '9ms' }]");
    let Solution { text, model: closed, .. } = solve(&source);
    assert!(text.contains(r#"on = ["m", "m_copy1", "m_copy2"] # only this"#), "{text}");
    assert!(text.contains("m_copy1 = { id = 0x102,"), "{text}");
    assert!(closed.message_ids().all(|m| closed[m].wcmtt == closed.response_time(m)), "{text}");
    assert!(closed.warnings().is_empty());
}

#[test]
fn added_ids_are_extended_when_the_short_ones_run_out() {
    for id in ["0x7FD", "0x7FE", "0x7FF", "0x18FEF100", "5, extended = true"] {
        solve(&PLAIN.faults(&[("message-corruption", 1)]).with("0x100", id));
    }
}

#[test]
fn a_guarded_send_is_repeated_under_its_guard() {
    let source = (PLAIN.with("\"send m\"", "\"if m > 5 || m == 1 then send m\""))
        .with("A.out == B.out", "A.m > 5 || A.m == 1 ? A.out == B.out : !valid(B.m)");
    assert_eq!(inserted(&solve(&source).model), ["if m > 5 || m == 1 then send m"; 2]);
    assert_eq!(solve(&source.only("resend-on-request")).picks, 4);
}

#[test]
fn each_value_of_a_stream_is_protected() {
    let second = "{ do = 'm := m + 1', window = ['50ms', '70ms'] }, \
                  { do = 'send m', window = ['50ms', '70ms'] },";
    let source = (PLAIN.with(SEND, &format!("{SEND}{second}")))
        .with(RECV, "{ do = 'first := m', window = ['45ms', '49ms'] },")
        .with("[process.B]\nvars = {", "[process.B]\nvars = { first = 'u32',")
        .with("A.out == B.out", "A.out == B.out && B.first == A.sensor");
    assert_eq!(solve(&source.faults(&[("message-loss", 1)])).picks, 2);
    assert_eq!(solve(&source.faults(&[("message-corruption", 1)])).picks, 6);
}

#[test]
fn slots_go_where_there_is_time() {
    // Nothing fits beside the send, nor beside the use.
    let tight =
        "{ do = 'send m', window = ['1ms', '2ms'] }, { do = 'skip', window = ['2ms', '3ms'] },";
    let source = (PLAIN.with(SEND, tight).with(r#"["0ms", "40ms"]"#, "['0ms', '1ms']"))
        .with(RECV, "{ do = 'skip', window = ['98ms', '99ms'] },");
    assert_eq!(solve(&source.faults(&[("message-corruption", 1)])).picks, 3);
}

/// A value crosses `nodes` nodes. No send has a window.
fn chain(nodes: usize, fault: &str) -> String {
    let mut text = format!("period = '200ms'\ngoal = 'N{nodes}.m == N1.sensor'\n[network.can]\n");
    text += &format!("[[fault]]\nkind = '{fault}'\nmax_per_period = 1\n");
    for n in 1..nodes {
        let next = n + 1;
        let read = if n == 1 { "{ do = 'm := sensor' }," } else { "" };
        text += &format!(
            "[message.hop{n}]\nid = {n}\nfrom = 'N{n}.m'\nto = 'N{next}.m'\n\
             [[protect]]\non = 'hop{n}'\n\
             [process.N{n}]\ninputs.sensor = 'u16'\nvars.m = 'u16'\n\
             actions = [{read} {{ do = 'send hop{n}' }}]\n"
        );
    }
    text + &format!("[process.N{nodes}]\noutputs.m = 'u16'")
}

#[test]
fn every_hop_of_a_chain_is_protected() {
    assert_eq!(solve(&chain(5, "message-loss")).picks, 4);
    assert_eq!(solve(&chain(3, "message-corruption")).picks, 6);
}

#[test]
fn two_nodes_can_ask_each_other() {
    let node = |own: &str, other: &str, id| {
        format!(
            "[message.from_{own}]\nid = {id}\nfrom = '{own}.own'\nto = '{other}.other'\n\
             [[protect]]\non = 'from_{own}'\npatterns = 'resend-on-request'\n\
             [process.{own}]\ninputs.x = 'u8'\nvars = {{ own = 'u8', other = 'u8' }}\n\
             [[process.{own}.actions]]\ndo = 'own := x'\n\
             [[process.{own}.actions]]\ndo = 'send from_{own}'\n"
        )
    };
    let head = "period = '50ms'\ngoal = 'A.other == B.x && B.other == A.x'\nnetwork.can = {}\n\
                fault = [{ kind = 'message-loss', max_per_period = 1 }]\n";
    let source = [head, &node("A", "B", 1), &node("B", "A", 2)].concat();
    assert_eq!(solve_with(&source, Minimize::Frames, &Library::built_in()).frames, Some(2));
}

fn sensor(errors: usize) -> String {
    (PLAIN.faults(&[("input-error", errors)]).with("on = \"m\"", "on = 'A.sensor'"))
        .with("A.out == B.out", "B.out == A.sensor")
}

#[test]
fn an_input_is_read_again_and_voted_on() {
    assert_eq!(solve(&sensor(1)).picks, 2);
    assert_eq!(solve(&sensor(2)).picks, 4);
    let guarded = sensor(1).with("m := sensor", "if sensor > 9 then m := sensor");
    assert_eq!(
        solve(&guarded.with("B.out == A.sensor", "A.sensor <= 9 || B.out == A.sensor")).picks,
        2
    );
    let sum =
        sensor(1).with("{ do = \"m := sensor\"", "{ do = 'm := 1' }, { do = 'm := m + sensor'");
    let sum = sum.with("\"u32\"", "'u8'").with("B.out == A.sensor", "B.out == A.sensor + 1");
    assert_eq!(solve(&sum).picks, 3);
}

#[test]
fn an_input_and_a_message_are_protected_together() {
    let more =
        "[[fault]]\nkind = 'message-loss'\nmax_per_period = 1\n[[protect]]\non = 'm'\n[process.A]";
    assert_eq!(solve(&sensor(1).with("[process.A]", more)).picks, 3);
}

#[test]
fn added_names_keep_clear_of_the_users() {
    let source = PLAIN.faults(&[("message-corruption", 1)]);
    let source = source.with("[process.B]\nvars = {", "[process.B]\nvars = { m_copy2 = 'bool',");
    assert!(inserted(&solve(&source).model).contains(&"send m_2_copy1"));
}

#[test]
fn comments_and_layout_survive() {
    let source = (PLAIN.with("[[protect]]\n", "# above\n[[protect]] # beside\n# within\n"))
        .with("on = \"m\"", "on = \"m\" # after")
        .with(SEND, &format!("{SEND} # the send"));
    let text = solve(&source).text;
    assert!(text.contains("# above\n# beside\n# within\n# after\n"), "{text}");
    assert!(text.contains("}, # the send\n  { do = \"send m\""), "{text}");
    assert!(text.contains("vars = { m = \"u32\" }\n") && !text.contains("protect]"), "{text}");
}

#[test]
fn says_why_no_allowed_pattern_works() {
    let corrupted = PLAIN.faults(&[("message-corruption", 1)]);
    assert_eq!(reason(&corrupted.only("repeat")), Reason::NoMechanism);
    assert_eq!(reason(&PLAIN.only("relay-by-peer")), Reason::NoMechanism);
    assert_eq!(
        reason(&PLAIN.with("\"3ms\"", "'55ms'").only("resend-on-request")),
        Reason::NoSchedule
    );
}

#[test]
fn a_budget_beyond_any_expansion_is_not_called_unrealizable() {
    let source = PLAIN.faults(&[("message-loss", 1000)]);
    let error = Expansion::new(&source, &model(&source), &Library::built_in()).err();
    assert!(matches!(error, Some(Error::TooLarge(why)) if why.contains("needs 1000 slots")));
}

const OWN: &str = include_str!("fixtures/spare-id.toml");

#[test]
fn a_users_pattern_is_expanded_like_a_built_in_one() {
    let mut library = Library::built_in();
    library.add("spare-id", OWN).unwrap();
    let solution = solve_with(&PLAIN.only("spare-id"), Minimize::Picks, &library);
    assert_eq!(inserted(&solution.model), ["send m_spare"; 2]);
}

#[test]
fn a_mistake_in_a_pattern_is_pointed_at() {
    for (old, new, cause, line) in [
        ("format = 1", "format = 2\nnovel = 1", "format 2", 1),
        ("count =", "cuont =", "unknown field `cuont`", 12),
        ("\"send\"", "\"after-read\"", "does not go with", 11),
        ("\"losses\"", "\"losses +\"", "syntax error", 12),
        ("\"losses\"", "\"loses\"", "undefined value", 12),
        ("\"losses\"", "\"message\"", "not a whole number", 12),
        ("\"$spare\"", "\"spare\"", "must start with `$`", 6),
        ("from =", "copies = '2'\nfrom =", "declares `m_spare` a second time", 6),
        ("send $spare", "send $spar", "this pattern writes", 1),
    ] {
        let (text, mut library) = (OWN.with(old, new), Library::built_in());
        let error = library.add("own", &text).err().unwrap_or_else(|| {
            match Expansion::new(PLAIN, &model(PLAIN), &library).err() {
                Some(Error::InPattern(_, error)) => error,
                other => panic!("{new}: {other:?}"),
            }
        });
        assert!(
            error.message.contains(cause) && error.position(&text).0 == line,
            "{new}: {error:?}"
        );
    }
}

#[test]
fn a_refusal_comes_only_after_every_pattern_has_been_tried() {
    // B clears `m` just before it is sent, so no earlier repeat survives, and a later one is
    // not in time.
    let source = (PLAIN.faults(&[("message-loss", 1)]))
        .with(r#"sensor", window = ["0ms", "40ms"]"#, r#"sensor", window = ["0ms", "1ms"]"#)
        .with(SEND, r#"{ do = "send m", window = ["20ms", "21ms"] },"#)
        .with(RECV, r#"{ do = "m := 0", window = ["18ms", "19ms"] },"#);
    let (before, after) = source.rsplit_once(r#"["99ms", "100ms"]"#).unwrap();
    let source = format!(r#"{before}["25ms", "26ms"]{after}"#);
    assert_eq!(solve_with(&source, Minimize::Picks, &Library::built_in()).picks, 2);
}

#[test]
fn an_added_message_is_no_faster_than_the_one_that_it_protects() {
    // Only a copy that was sent after `m` and overtook it could be in time.
    let source = (PLAIN.faults(&[("message-loss", 1)]).only("send-and-vote"))
        .with(r#"["B.m"] }"#, r#"["B.m"], wcmtt = "20ms" }"#)
        .with(r#"sensor", window = ["0ms", "40ms"]"#, r#"sensor", window = ["0ms", "1ms"]"#)
        .with(SEND, r#"{ do = "send m", window = ["1ms", "2ms"] },"#)
        .with(RECV, "");
    let (before, after) = source.rsplit_once(r#"["99ms", "100ms"]"#).unwrap();
    let with_output_in = |window: &str| {
        outcome(&format!("{before}{window}{after}"), Minimize::Picks, &Library::built_in())
    };
    let refusal = with_output_in(r#"["23ms", "24ms"]"#);
    assert!(matches!(refusal, Outcome::Unrealizable { reason: Reason::NoSchedule, .. }));
    assert!(matches!(with_output_in(r#"["30ms", "31ms"]"#), Outcome::Synthesized(_)));
}

#[test]
fn what_a_pattern_adds_runs_in_the_periods_of_what_it_protects() {
    let slower = |text: String| text.replace(r#"", window"#, r#"", every = 4, offset = 1, window"#);
    let lossy = slower(two_receivers().replace("m', window", "m', every = 4, offset = 1, window"));
    let lossy = lossy.faults(&[("receiver-loss", 1)]);
    let patterns = ["repeat", "resend-on-request", "acknowledge-and-retry", "relay-by-peer"];
    let corrupted = slower(PLAIN.faults(&[("message-corruption", 1)]));
    let misread = slower(PLAIN.faults(&[("input-error", 1)]))
        .with(r#"on = "m""#, "on = 'A.sensor'")
        .with("A.out == B.out", "valid(B.m) implies B.out == A.sensor");
    for source in patterns.map(|name| lossy.only(name)).into_iter().chain([corrupted, misread]) {
        let Solution { model, picks, text, .. } = solve(&source);
        let rate = holdfast_model::Rate { every: 4, offset: 1 };
        assert!(picks > 0 && model.action_ids().all(|id| model.action(id).rate == rate), "{text}");
    }
}

#[test]
fn a_goal_with_a_past_and_a_budget_over_time_need_only_what_they_ask() {
    let picks = |budget: &str, silence: u32| {
        let goal = format!("!held(!valid(B.m), {silence})");
        solve(&PLAIN.with("max_per_period = 2", budget).with("A.out == B.out", &goal)).picks
    };
    assert_eq!(picks("max = 2\nperiods = 5", 3), 0);
    assert_eq!(picks("max = 2\nperiods = 5", 2), 1);
    assert_eq!(picks("max = 2", 1), 2);
}

#[test]
fn a_guard_with_implies_keeps_its_meaning_in_what_is_added() {
    let guarded = SEND.replace("send m", "if sensor > 9 implies sensor > 99 then send m");
    let source = PLAIN.faults(&[("message-loss", 1)]).with(SEND, &guarded);
    let source = source.with("A.out == B.out", "valid(B.m) == (A.sensor <= 9 || A.sensor > 99)");
    let solution = solve(&source.only("resend-on-request"));
    let retry = "if (sensor > 9 implies sensor > 99) && valid(m_requested1) then send m";
    assert!(inserted(&solution.model).contains(&retry), "{}", solution.text);
}

/// `PLAIN`, with a second value beside the first in a frame that has no header.
fn with_signals() -> String {
    let signals = "signals = [{ from = 'A.m', to = 'B.m' }, { from = 'A.n', to = 'B.n' }]";
    (PLAIN.with(r#"from = "A.m", to = ["B.m"]"#, signals))
        .replace(r#"vars = { m = "u32" }"#, "vars = { m = 'u32', n = 'u8' }")
}

#[test]
fn a_message_with_signals_is_protected_by_sending_the_same_frame_again() {
    let source = with_signals().faults(&[("message-loss", 1)]);
    assert_eq!(inserted(&solve(&source).model), ["send m"]);
    for pattern in ["resend-on-request", "acknowledge-and-retry"] {
        assert_eq!(solve(&source.only(pattern)).picks, 2, "{pattern}");
    }
    assert_eq!(reason(&with_signals().faults(&[("message-corruption", 1)])), Reason::NoMechanism);
    for pattern in ["send-and-vote", "relay-by-peer"] {
        let (source, library) = (source.only(pattern), Library::built_in());
        let Err(Error::InModel(error)) =
            Expansion::new(&source, &model(&source), &library).map(drop)
        else {
            panic!("{pattern} was accepted");
        };
        assert!(error.message.contains("written by its own frame alone"), "{error}");
        assert_eq!(&source[error.span], format!("'{pattern}'"));
    }
}

#[test]
fn the_receivers_relay_a_frame_whose_sender_can_stop() {
    let example = include_str!("../../../examples/all-or-none.toml");
    let is_given = |line: &&str| !line.contains("slots") && !line.starts_with("from_");
    let plain = Vec::from_iter(example.lines().filter(is_given)).join("\n");
    let solution = solve(&format!("{plain}\n[[protect]]\non = 'order'\n"));
    let relays =
        ["Left", "Right"].map(|name| format!("if valid(order) then send order_relay_{name}"));
    assert_eq!(inserted(&solution.model), relays);
}
