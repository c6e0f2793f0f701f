//! The generated files, as a reviewer would read them.

use crate::{closed, project};

const PUBLISHED: &str = include_str!("../../../../examples/resend-published.toml");

/// The build id changes with every edit to the runtime, which is not what these are about.
fn without_build_id(text: &str) -> String {
    text.lines().filter(|line| !line.contains(".build_id")).collect::<Vec<_>>().join("\n")
}

#[test]
fn generated_files() {
    let files = project(&closed(PUBLISHED)).files;
    insta::assert_snapshot!("A.c", without_build_id(&files["processes/A.c"]));
    insta::assert_snapshot!("B.c", without_build_id(&files["processes/B.c"]));
    insta::assert_snapshot!("config.h", files["config/ek-lm3s8962/config.h"]);
}

#[test]
fn generated_hooks_and_calls() {
    let text = PUBLISHED.replace("m := sensor", "m := sensor == 0 ? 0 : law(sensor, -1)")
        + "[function.law]\nargs = ['u12', 'i8']\nreturns = 'u16'\nsources = ['none.h']\n\
           [[fault]]\nkind = 'input-error'\nmax_per_period = 1";
    let files = project(&closed(&text)).files;
    insta::assert_snapshot!("holdfast.h", files["processes/A/holdfast.h"]);
    let code = &files["processes/A.c"];
    insta::assert_snapshot!(
        "call",
        code[code.find("static uint16_t call").unwrap()..code.find("/* send m").unwrap()]
    );
}

#[test]
fn the_build_id_follows_the_code_and_nothing_else() {
    let ids =
        |text: &str| project(&closed(text)).images.iter().map(|i| i.build_id).collect::<Vec<_>>();
    let original = ids(PUBLISHED);
    assert_eq!(ids(&format!("name = 'other' # comment\n{PUBLISHED}")), original);
    let changed = ids(&PUBLISHED.replace("req := true", "req := false"));
    assert!(changed[0] == original[0] && changed[1] != original[1]);
}

#[test]
fn a_slower_action_is_marked_in_its_table_and_for_every_board() {
    let text = PUBLISHED.replace("\"m := sensor\",", "\"m := sensor\", every = 10, offset = 3,");
    let files =
        project(&closed(&text.replace("[process.B]", "[process.B]\nboard = 'mps2-an385'"))).files;
    assert!(files["processes/A.c"].contains(".every = 10, .offset = 3},"));
    assert!(files["config/mps2-an385/config.h"].contains("HF_HAS_SLOWER_ACTIONS 1"));
}

#[test]
fn a_goals_past_and_the_assumptions_are_not_compiled_in() {
    let goal = PUBLISHED.lines().find(|line| line.starts_with("goal")).unwrap();
    let past = "goal = 'held(A.out == prev(B.out), 9)'\nassume = 'A.sensor < 9'";
    let [plain, with_past] = [PUBLISHED, &PUBLISHED.replace(goal, past)].map(closed);
    assert!(project(&plain).files == project(&with_past).files);
}

#[test]
fn a_tick_too_long_for_systick_is_divided() {
    let text = "period = '2s'\ntick = '1s'\ngoal = 'true'\n[process.A]\n\
                actions = [{ do = 'skip', window = ['1s', '2s'] }]";
    let files = project(&closed(text)).files;
    assert!(files["config/ek-lm3s8962/config.h"].contains("HF_TICK_NS 250000000u"));
    assert!(files["processes/A.c"].contains(".release = 4, .deadline = 8"));
}
