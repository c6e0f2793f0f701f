//! `holdfast measure`, on the formats that candump prints.

use std::fs::File;

use hil_tests::{Finished, Sandbox, edited, example_text};
use serde_json::Value;

use super::{list, networks};

fn measure(log: &str, options: &str) -> Finished {
    let sandbox = Sandbox::new();
    sandbox.write("bus.log", log);
    sandbox.holdfast(&format!("measure bus.log --json {options}"))
}

/// Each frame's id, length, count and least interval.
fn frames(answer: &Value) -> Vec<String> {
    let keys = ["id", "length", "count", "least_interval"];
    let line = |frame: &Value| keys.map(|key| frame[key].to_string()).join(" ").replace('"', "");
    list(&answer["frames"]).map(line).collect()
}

#[test]
fn every_format_gives_the_same_frames() {
    let compact = "\u{feff}(1700000000.990000) can0 0A5#0102\r\n\
        (1700000000.995000) can0 000000A5#\r\n\
        (1700000001.000001) can0 0a5#01 R\r\n\
        (1700000001.015000) can0 000000A5#1122334455667788_C\r\n\r\n\
        (1700000001.020000) can0 0A5#01.02";
    let long = |times: [&str; 5], flags: &str| {
        let rest = [
            "     0A5   [2]  01 02   '..'",
            "000000A5   [0] ",
            "     0A5   [1]  00000001",
            "000000A5   [8]  11 22 33 44 55 66 77 88   '.\"#DUfw.'",
            "     0A5   [2]  02`01",
        ];
        let line = |(time, rest)| format!(" ({time})  can0  {flags}{rest}\n");
        times.into_iter().zip(rest).map(line).collect::<String>()
    };
    let from_zero = ["000.000000", "000.005000", "000.010001000", "000.025000", "000.030000"];
    let dated = [
        "2024-02-29 23:59:59.990000",
        "2024-02-29 23:59:59.995000",
        "2024-03-01 00:00:00.000001",
        "2024-03-01 00:00:00.015000",
        "2024-03-01 00:00:00.020000",
    ];
    for log in [compact.to_owned(), long(from_zero, ""), long(dated, "RX - -  ")] {
        let answer = measure(&log, "").expect(0, "measured");
        assert_eq!(frames(&answer), ["0x000000a5 8 2 20ms", "0x0a5 2 3 10.001ms"], "{log}");
        assert_eq!(list(&answer["warnings"]).count(), 0, "{answer:#}");
    }
}

#[test]
fn what_cannot_be_counted_is_named_and_spoils_no_interval() {
    let log = "(5.000000) can0 100#00\n\
        (5.001000) can0 100#R\n (5.002000) can0 100 [1] remote request\n\
        (5.003000) can0 100##100\n (5.004000) can0 100 [01] 00\n\
        (5.005000) can0 20000004#0004000000000000\n\tcontroller-problem{rx-error-warning}\n\
        (5.006000) can0 100#0\n(5.007000) can0 800#00\n\0\0\n(5.0080\n\
        (5.010000) can0 100#00\n(5.019000) can0 200#\n\
        (5.011000) can0 100#00\n(5.021000) can0 100#00\n\
        (5.030000) can0 300#\n(5.030000) can0 300#\n";
    let answer = measure(log, "").expect(0, "measured");
    assert_eq!(frames(&answer), ["0x100 1 4 10ms", "0x200 0 1 null", "0x300 0 2 null"]);
    let text = answer["text"].as_str().unwrap();
    for warning in [
        "2 remote frames, the first on line 2",
        "2 CAN FD frames, the first on line 4",
        "1 error frame, the first on line 6",
        "4 unreadable lines, the first on line 8",
        "1 backward step, the first on line 14",
        "0x200 has no interval (seen only once)",
        "0x300 has no interval (two of its frames have the same time)",
    ] {
        assert!(answer["warnings"].to_string().contains(warning), "{warning}: {answer:#}");
    }

    let pasted = |text: &str| {
        edited(&example_text("resend"), "wcmtt = \"3ms\"", text)
            .replace("0x100, l", "0x101, l")
            .replace("0x200, l", "0x202, l")
    };
    Sandbox::with_model(&pasted(text)).holdfast("check model.toml --json").expect(2, "invalid");
    let buses = networks(&Sandbox::with_model(&pasted(&text.replace('?', "50"))), "model.toml");
    assert_eq!(buses.to_string().matches("(background)").count(), 3);
}

#[test]
fn a_log_that_cannot_be_measured_is_refused_with_the_cure() {
    let two = "(1.0) can0 100#\n(1.1) can1 100#\n(1.2) can0 100#\n(1.5) can1 100#\n";
    let deltas = " (000.009000)  can0  100   [0]\n (000.001000)  can0  200   [0]\n".repeat(9);
    let crowd: String = (0..3000).map(|id| format!("(1.0) can0 {id:08X}#\n")).collect();
    for (log, options, cause) in [
        ("", "", "candump -L"),
        ("date Mon Jan 1\n 0.001 1 100 Rx d 1 00\n", "", "not a log"),
        ("  can0  100   [1]  00\n", "", "line 1 has no time"),
        (&deltas, "", "`candump -td`"),
        (two, "", "--interface"),
        (two, "--interface can", "did you mean `can0`?"),
        (&crowd, "", "more than 2048 ids"),
        (&"x".repeat(2 << 20), "", "line 1 has no end"),
    ] {
        let said = measure(log, options).expect(2, "invalid")["errors"].to_string();
        assert!(said.contains(cause), "{said}");
    }
    assert_eq!(
        frames(&measure(two, "--interface can1").expect(0, "measured")),
        ["0x100 0 2 400ms"]
    );
}

#[test]
fn with_a_model_the_result_makes_its_dbc_load() {
    let model = "period = '100ms'\ngoal = 'true'\nprocess.A.vars.m = 'u8'\nprocess.B.vars.m = 'u8'\n\
        message.m = { id = 6, from = 'A.m', to = 'B.m' }\n\
        [network.can]\ndbc = 'bus.dbc'\ndbc_omit = ['Omitted']\n";
    let sandbox = Sandbox::with_model(model);
    sandbox.write(
        "bus.dbc",
        "BO_ 1 Unknown: 1 X\nBO_ 2 Faster: 1 X\nBO_ 3 Slower: 8 X\nBO_ 4 Omitted: 1 X\n\
         BA_ \"GenMsgCycleTime\" BO_ 2 100;\nBA_ \"GenMsgCycleTime\" BO_ 3 10;",
    );
    let lines = (0..18).map(|n| format!("(0.{:03}) can0 00{}#00\n", n * 5, n % 6 + 1));
    sandbox.write("bus.log", String::from_iter(lines));
    sandbox.holdfast("check model.toml --json").expect(2, "invalid");

    let log = File::open(sandbox.path("bus.log")).unwrap();
    let measured = Finished::of(sandbox.command("measure - --model model.toml").stdin(log));
    for warning in
        ["`Slower` has 1 byte in the log, but 8", "`Omitted` is in the log", "message `m`"]
    {
        assert!(measured.stderr.contains(warning), "{measured:?}");
    }
    let text = holdfast_dbc::import(
        &(model.to_owned() + &measured.stdout),
        "",
        &[&sandbox.read("bus.dbc")],
    );
    let background =
        holdfast_model::parse(&text.unwrap().text, "").unwrap().networks.remove(0).background;
    let found =
        background.iter().map(|f| format!("{} {}", f.name.as_deref().unwrap_or("-"), f.period));
    assert_eq!(Vec::from_iter(found), ["- 30ms", "Unknown 30ms", "Faster 30ms", "Slower 10ms"]);

    let answer = sandbox.holdfast("measure bus.log --dbc bus.dbc --json").expect(0, "measured");
    assert!(answer["text"].as_str().unwrap().contains("\ndbc_intervals.Omitted = \"30ms\""));
}
