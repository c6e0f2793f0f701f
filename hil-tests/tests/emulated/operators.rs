//! Every operator on the emulated CPU, where 64 bits take two registers and division a library.

use hil_tests::Sandbox;
use holdfast_model::{BinaryOp, UnaryOp};

#[test]
fn the_boards_calculate_what_the_model_does_within_their_stacks() {
    let mut values = Vec::new();
    for left in ["small", "signed", "unsigned", "(signed * unsigned * 3)"] {
        values.extend(UnaryOp::ALL.map(|op| format!("{}({left})", op.symbol())));
        values.extend(BinaryOp::ALL.map(|op| match (op.symbol(), op.constant_operand()) {
            (name, None) if op.is_written_as_call() => format!("{name}({left}, other)"),
            (sign, None) => format!("{left} {sign} other"),
            (sign, Some(_)) => format!("{left} {sign} 7"),
        }));
    }
    let outputs = (0..values.len()).map(|index| format!("outputs.o{index} = 'i32'\n"));
    let actions = values.iter().enumerate().map(|(index, value)| {
        let value = format!("({value}) ^ ({value}) >> 32");
        format!("{{ do = 'o{index} := {value}', window = ['0ms', '900ms'] }},\n")
    });
    let process = format!(
        "inputs = {{ small = 'u8', signed = 'i32', unsigned = 'u32', other = 'i16' }}\n\
         {}actions = [{}]",
        String::from_iter(outputs),
        String::from_iter(actions)
    );
    let model = format!("period = '1s'\ngoal = 'true'\n[process.A]\n{process}");
    let report = Sandbox::with_model(&model).run("--periods 100").expect(0, "pass");
    assert_eq!(report["conforming_periods"], 100);
}
