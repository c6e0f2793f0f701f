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
