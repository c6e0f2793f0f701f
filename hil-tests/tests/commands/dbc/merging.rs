//! An export that cantools has merged into the bus's DBC never makes the bus look quieter.

use hil_tests::{Sandbox, edited, succeed};

use super::{VEHICLE, assert_refused, networks, on_the_vehicle, python, sandbox};

const BUSES_DEFINITIONS_WIN: &str = "bus.messages.extend(own.messages)
for name, definition in own.dbc.attribute_definitions.items():
    bus.dbc.attribute_definitions.setdefault(name, definition)";
const EXPORTS_DEFINITIONS_WIN: &str = "bus.messages.extend(own.messages)
bus.dbc.attribute_definitions.update(own.dbc.attribute_definitions)";
const ONLY_THE_EXPORTS_STAY: &str = "bus.add_dbc_file('own.dbc')";

/// A frame that can come every 2 ms, by the file's defaults alone.
const DOOR: &str = r#"VERSION ""
NS_ :
BS_:
BU_: Body
BO_ 100 Door: 8 Body
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;
BA_DEF_ BO_ "GenMsgDelayTime" INT 0 65535;
BA_DEF_ BO_ "GenMsgSendType" ENUM "CyclicAndSpontaneous","Cyclic";
BA_DEF_DEF_ "GenMsgCycleTime" 0;
BA_DEF_DEF_ "GenMsgDelayTime" 2;
BA_DEF_DEF_ "GenMsgSendType" "CyclicAndSpontaneous";
BA_ "GenMsgCycleTime" BO_ 100 1000;
"#;

/// Has cantools add `own.dbc` to `vehicle.dbc`.
fn merge(sandbox: &Sandbox, how: &str) {
    let load = "bus, own = map(cantools.database.load_file, ['vehicle.dbc', 'own.dbc'])";
    let save = "cantools.database.dump_file(bus, 'vehicle.dbc')";
    succeed(python(sandbox).args(["-c", &format!("import cantools\n{load}\n{how}\n{save}")]));
    assert!(sandbox.read("vehicle.dbc").contains("HoldfastModel"));
}

fn export(sandbox: &Sandbox) {
    sandbox.holdfast("export dbc model.toml -o own.dbc --json").expect(0, "exported");
}

#[test]
fn a_closed_model_stands_alone_and_its_export_can_be_merged_back() {
    let model = edited(&on_the_vehicle("protect", ""), "max_per_period = 2", "max_per_period = 1");
    let model = edited(&model, "[[protect]]", "[[protect]]\npatterns = ['resend-on-request']");
    let sandbox = Sandbox::with_model(&model);
    sandbox.write("vehicle.dbc", VEHICLE);
    sandbox.holdfast("synth model.toml -o closed.toml --json").expect(0, "synthesized");
    let closed = sandbox.read("closed.toml");
    assert_eq!(closed.matches("{ name = ").count(), 3, "{closed}");
    networks(&Sandbox::with_model(&closed), "model.toml");

    // It has the clock reference and the pattern's messages, which the open model has not.
    let (alone, export) =
        (networks(&sandbox, "model.toml"), sandbox.holdfast("export dbc closed.toml"));
    assert!(export.stdout.matches("\nBO_ ").count() > 2, "{export:?}");
    sandbox.write("own.dbc", export.stdout);
    merge(&sandbox, BUSES_DEFINITIONS_WIN);
    assert_eq!(networks(&sandbox, "model.toml"), alone);
}

#[test]
fn the_load_is_unchanged_or_holdfast_asks() {
    // Under the export's labels, this index would mean "Cyclic".
    let stated = format!("{DOOR}BA_ \"GenMsgSendType\" BO_ 100 0;\n");
    for (dbc, how) in [
        (DOOR, BUSES_DEFINITIONS_WIN),
        (DOOR, EXPORTS_DEFINITIONS_WIN),
        (&stated, EXPORTS_DEFINITIONS_WIN),
    ] {
        let sandbox = sandbox("", dbc);
        let alone = networks(&sandbox, "model.toml");
        export(&sandbox);
        merge(&sandbox, how);
        assert_eq!(networks(&sandbox, "model.toml"), alone, "{how}");
    }

    let sandbox = sandbox("dbc_default_interval = '1s'", DOOR);
    let alone = networks(&sandbox, "model.toml");
    export(&sandbox);
    merge(&sandbox, ONLY_THE_EXPORTS_STAY);
    assert_refused(&sandbox, "a merge has replaced", "model.toml", "dbc =");
    sandbox.write("model.toml", on_the_vehicle("resend", "dbc_intervals.Door = '2ms'"));
    assert_eq!(networks(&sandbox, "model.toml"), alone);
}

#[test]
fn frames_that_came_from_the_dbc_can_be_merged_back_into_it() {
    let model = include_str!("../../../../examples/motor/motor.toml");
    let sandbox = Sandbox::with_model(&model.replace("motor.dbc", "vehicle.dbc"));
    sandbox.write("vehicle.dbc", include_str!("../../../../examples/motor/motor.dbc"));
    let alone = networks(&sandbox, "model.toml");
    export(&sandbox);
    merge(&sandbox, BUSES_DEFINITIONS_WIN);
    assert_eq!(networks(&sandbox, "model.toml"), alone);
}

#[test]
fn another_models_event_frame_does_not_become_cyclic_under_the_buses_labels() {
    let lines = "BO_ 5 Theirs: 3 X\nBA_ \"HoldfastModel\" BO_ 5 \"other\";\n\
                 BA_ \"GenMsgSendType\" BO_ 5 2;";
    let sandbox = sandbox("", format!("{VEHICLE}{lines}"));
    assert_refused(&sandbox, "its send type is \\\"Event", "model.toml", "dbc =");
}
