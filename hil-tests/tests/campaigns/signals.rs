//! Frames with signals, and inputs from other devices' frames.

use hil_tests::planting::plant;
use hil_tests::{Sandbox, example_text, finding};

#[test]
fn the_example_passes_with_its_time_out_reached_and_a_stale_valid_flag_fails() {
    let sandbox = Sandbox::with_model(&example_text("signals"));
    let report = sandbox.run("--periods 120").expect(0, "pass");
    assert!(report["premises"][0]["periods"].as_u64() > Some(10), "{report:#}");
    assert_eq!(report["placements"]["covered"], report["placements"]["total"]);

    let sound = "last.time > start - CYCLES_PER_PERIOD";
    plant(&sandbox, &[("runtime/input_frames.c", sound, &format!("{sound} * 2"))]);
    let report = sandbox.run("--periods 60 --shrink 0").expect(1, "fail");
    assert!(finding(&report, "nonconformance").contains("valid(Vcu.speed) = true"));
}

#[test]
fn a_frame_from_before_a_lone_board_starts_is_never_valid() {
    let sandbox = Sandbox::with_model(
        "period = '10ms'\ngoal = 'true'\n\
         network.can.background = [{ name = 'M', id = 5, length = 2, period = '25ms' }]\n\
         process.A.inputs.s = { type = 'u8', frame = 'M', start = 3 }",
    );
    sandbox.run("--periods 12").expect(0, "pass");
}
