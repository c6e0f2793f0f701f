//! Cases that a well-behaved bus never produces. The tests themselves are C, in `tests/native/`.

use holdfast_firmware::{Recipe, Target, generate};

use crate::{closed, project, run_on_host};

/// A has 20 slots, more than the controller has objects for. B hears `m`, which is sent twice.
fn model() -> String {
    let send = |message| format!("{{ do = 'send {message}', window = ['0ms', '30ms'] }},");
    format!(
        "period = '100ms'\ngoal = 'valid(B.m)'\nnetwork.can.wcmtt = '9ms'\n\
         message.m = {{ id = 0x100, from = 'A.m', to = ['B.m'] }}\n\
         message.n = {{ id = 0x101, from = 'A.m', to = ['B.n'] }}\n\
         process.A = {{ vars.m = 'u8', actions = [{}{}] }}\n\
         process.B = {{ outputs.m = 'u8', vars.n = 'u8' }}",
        send("m").repeat(2),
        send("n").repeat(18),
    )
}

#[test]
fn the_can_driver_on_the_controller_model() {
    let test = include_str!("../native/c_can_test.c");
    let sources = ["boards/ek-lm3s8962/c_can.c"];
    let left_alone = format!("fault = [{{ kind = 'crash', max = 1, on = ['B'] }}]\n{}", model());
    assert_eq!(run_on_host(&project(&closed(&left_alone)), &sources, test), "done\n");
}

#[test]
fn a_real_boards_ticks_are_steered_and_none_is_lost() {
    let recipe = Recipe { target: Target::Board, ..Recipe::default() };
    let project = generate(&closed(&model()), &recipe).unwrap();
    assert_eq!(run_on_host(&project, &[], include_str!("../native/systick_test.c")), "done\n");
}

#[test]
fn a_slower_action_keeps_its_phase_through_every_wrap_whenever_a_follower_joins() {
    let slower = model().replacen("do = 'send n',", "do = 'send n', every = 3,", 1);
    let mut project = project(&closed(&slower));
    // The test has its own kernel.
    project.files.extend(["FreeRTOS.h", "task.h"].map(|name| (name.to_owned(), String::new())));
    assert_eq!(run_on_host(&project, &[], include_str!("../native/phase_test.c")), "done\n");
}

#[test]
fn a_frame_takes_effect_once_and_only_in_its_own_period() {
    let test = include_str!("../native/network_test.c");
    let sources =
        ["runtime/network.c", "runtime/incident.c", "processes/B.c", "processes/B/stand_ins.c"];
    assert_eq!(run_on_host(&project(&closed(&model())), &sources, test), "done\n");
}

#[test]
fn only_a_time_master_that_has_just_got_power_waits_for_the_others() {
    let recipe = Recipe { target: Target::Production, ..Recipe::default() };
    let project =
        generate(&closed(&format!("start_delay = '1.5s'\n{}", model())), &recipe).unwrap();
    assert_eq!(
        run_on_host(&project, &[], include_str!("../native/start_delay_test.c")),
        "1500 0 0 "
    );
}
