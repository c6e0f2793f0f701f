//! The CAN analysis, against published values and against a simulated bus.

use holdfast_model::can::Origin;
use holdfast_model::{Diagnostic, MessageId, Model, NetworkId, Rate, Time, parse};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// A sends `m` as often as `actions` say, over a network with the keys in `network`.
fn model(network: &str, actions: &str) -> Result<Model, Diagnostic> {
    let text = format!(
        "period = '20ms'\ngoal = 'true'\n[network.can]\n{network}\n\
         [message]\nm = {{ id = 0x100, from = 'A.m', to = ['B.m'] }}\n\
         [process.A]\nvars = {{ m = 'u16' }}\nactions = [{actions}]\n\
         [process.B]\nvars = {{ m = 'u16' }}"
    );
    parse(&text, "test")
}

const SEND: &str = "{ do = 'send m', window = ['0ms', '10ms'] },";

fn responses(model: &Model) -> Vec<String> {
    let frames = model.bus_timing(NetworkId(0)).frames;
    frames.iter().map(|frame| frame.response.unwrap().to_string()).collect()
}

#[test]
fn the_counter_example_to_the_1995_analysis_takes_three_and_a_half_milliseconds() {
    let model = parse(include_str!("fixtures/three-frames.toml"), "test").unwrap();
    assert_eq!(responses(&model), ["2ms", "3ms", "3.5ms"]);
    assert_eq!(format!("{:.3}", model.bus_timing(NetworkId(0)).load), "0.971");
}

#[test]
fn a_message_waits_for_the_clock_reference_and_for_its_own_earlier_frames() {
    // At 2 us a bit, the reference is 135 bits and `m` is 95.
    let wcmtt = |actions: &str| model("", actions).unwrap().messages[0].wcmtt;
    assert_eq!(wcmtt(SEND), Time::from_micros(270 + 190));
    assert_eq!(wcmtt(&SEND.repeat(3)), Time::from_micros(270 + 3 * 190));
}

#[test]
fn an_extended_id_is_longer_and_ranks_by_its_first_eleven_bits() {
    let wcmtt = |id: u32| {
        let network = format!("background = [{{ id = {id}, length = 8, period = '20ms' }}]");
        model(&network, SEND).unwrap().messages[0].wcmtt
    };
    assert_eq!(wcmtt(0x0FF << 18), Time::from_micros(270 + 320 + 190));
    assert_eq!(wcmtt(0x100 << 18), Time::from_micros(320 + 190));
}

#[test]
fn jitter_lets_background_frames_bunch_up() {
    let network = "background = [{ id = 1, length = 8, period = '5ms', jitter = '10ms' }]";
    let model = model(network, SEND).unwrap();
    assert_eq!(model.messages[0].wcmtt, Time::from_micros(270 + 3 * 270 + 190));
    assert_eq!(responses(&model)[0], "10.54ms");
}

#[test]
fn bad_background_traffic_is_refused() {
    let frame = |id, period| format!("{{ id = {id}, length = 8, period = '{period}' }},");
    for (frames, cause) in [
        (frame(0x100, "5ms"), "a background frame already has the id 0x100"),
        (frame(1, "5ms").repeat(2), "a background frame already has the id 0x001"),
        (frame(1, "0ms"), "`period` must be above 0"),
        (frame(1, "270us"), "network `can` is overloaded: its frames can take 102.3%"),
        (frame(1, "0.001us"), "network `can` is overloaded"),
        (frame(1, "277us").replace(" }", ", jitter = '3600s' }"), "too busy to analyse"),
    ] {
        let error = model(&format!("background = [{frames}]"), SEND).unwrap_err();
        assert!(error.message.contains(cause), "{frames}: {error}");
    }
}

#[test]
fn an_overloaded_bus_is_refused_however_its_sends_are_written() {
    let background = "bitrate = 125_000\nbackground = [{ id = 1, length = 8, period = '1180us' }]";
    let unwindowed = "{ do = 'send m' },";
    for (network, actions) in [
        (background.to_owned(), SEND.to_owned()),
        (background.to_owned(), unwindowed.to_owned()),
        (background.to_owned(), "{ do = 'if m then send m', inserted = true },".to_owned()),
        (format!("{background}\nwcmtt = '5ms'"), unwindowed.to_owned()),
        ("bitrate = 125_000\nwcmtt = '5ms'".to_owned(), unwindowed.repeat(25)),
    ] {
        let error = model(&network, &actions).unwrap_err();
        assert!(error.message.contains("is overloaded: its frames can take 100."), "{error}");
    }
    assert!(model(background, "{ do = 'send m', every = 2 }").is_ok());
}

/// A sends `a`, `b` and `c`, the most urgent first, with these keys.
fn three_rates(network: &str, rates: [&str; 3]) -> Result<Model, Diagnostic> {
    let mut text = format!("period = '20ms'\ngoal = 'true'\n[network.can]\n{network}\n[message]\n");
    let mut actions = String::new();
    for ((id, name), rate) in (0x100..).zip(["a", "b", "c"]).zip(rates) {
        text += &format!("{name} = {{ id = {id}, from = 'A.m', to = ['B.m'] }}\n");
        actions += &format!("{{ do = 'send {name}', window = ['0ms', '3ms'], {rate} }},");
    }
    let processes =
        format!("[process]\nA = {{ vars.m = 'u16', actions = [{actions}] }}\nB.vars.m = 'u16'");
    parse(&(text + &processes), "test")
}

#[test]
fn frames_that_never_share_a_period_do_not_wait_for_each_other() {
    let frames_up_to_c = |rates| {
        let wcmtt = three_rates("", rates).unwrap().messages[2].wcmtt;
        (wcmtt - Time::from_micros(270)).div_floor(Time::from_micros(190))
    };
    assert_eq!(frames_up_to_c(["every = 2", "every = 2", "every = 2"]), 3);
    assert_eq!(frames_up_to_c(["every = 2", "every = 4, offset = 2", "every = 2, offset = 1"]), 1);
    assert_eq!(frames_up_to_c(["every = 2", "every = 4, offset = 1", "every = 1"]), 2);
    assert_eq!(frames_up_to_c(["every = 2", "every = 3, offset = 1", "every = 5, offset = 4"]), 3);
    let long = ["every = 60000", "every = 60000, offset = 1", "every = 60000, offset = 2"];
    assert_eq!(frames_up_to_c(long), 1);
}

#[test]
fn the_load_counts_the_true_rate() {
    let model = three_rates("", ["every = 1", "every = 2", "every = 10, offset = 3"]).unwrap();
    let micros_a_period = model.bus_timing(NetworkId(0)).load * 20_000.0;
    assert_eq!(micros_a_period.round(), 270.0 + 190.0 + 95.0 + 19.0);
}

#[test]
fn a_frame_of_another_period_still_holds_background_frames_back() {
    let network = "background = [{ id = 1, length = 8, period = '450us' }]";
    let wcmtt_of_c =
        |others| three_rates(network, [others, others, "every = 2"]).unwrap().messages[2].wcmtt;
    let alone = model(network, &SEND.replace(" }", ", every = 2 }")).unwrap().messages[0].wcmtt;
    assert!(alone < wcmtt_of_c("every = 2, offset = 1"));
    assert!(wcmtt_of_c("every = 2, offset = 1") < wcmtt_of_c("every = 2"));
}

#[test]
fn slots_that_could_flood_the_bus_do_not_make_a_model_bad_input() {
    let actions = format!("{SEND} {{ slots = 64, pool = ['send m'] }}");
    let open = model("bitrate = 125_000", &actions).unwrap();
    assert_eq!(open.messages[0].wcmtt, open.period);
    assert!(open.warnings().is_empty());
}

#[test]
fn warns_of_a_stated_time_below_the_computed_one_and_of_a_crowded_controller() {
    let warnings = |network, actions: &str| model(network, actions).unwrap().warnings().join("\n");
    assert_eq!(warnings("wcmtt = '460us'", SEND), "");
    assert!(warnings("wcmtt = '459us'", SEND).contains("459us, is below the computed 460us"));
    let quick = SEND.replace(" }", ", wcet = '10us' }");
    assert_eq!(warnings("", &quick.repeat(16)), "");
    assert!(warnings("", &quick.repeat(17)).contains("process A can queue 17 frames"));
}

#[test]
fn a_time_that_the_analysis_gives_is_called_computed_even_once_it_is_written_down() {
    for (network, ending) in [
        ("", "460us (computed wcmtt)"),
        ("wcmtt = '460us'", "460us (computed wcmtt)"),
        ("wcmtt = '459us'", "459us (stated wcmtt)"),
        ("wcmtt = '461us'", "461us (stated wcmtt)"),
    ] {
        let assumptions = model(network, SEND).unwrap().to_closed().unwrap().assumptions();
        let sentence = format!("a frame of m arrives within {ending}");
        assert!(assumptions.contains(&sentence), "{assumptions:?}");
    }
}

/// Queues every frame at random, with a taste for the extremes, and arbitrates. Returns the
/// longest that a frame of `m` took.
fn simulate(model: &Model, rng: &mut ChaCha8Rng) -> u64 {
    let (period, end) = (model.period.nanos(), 60 * model.period.nanos());
    let phase = rng.random_range(0..period);
    let mut within = |most: u64| [0, most, rng.random_range(0..=most)][rng.random_range(0..3)];
    let mut queue = Vec::new();
    for (rank, frame) in model.bus_timing(NetworkId(0)).frames.into_iter().enumerate() {
        let (first, every, latest, count) = match frame.origin {
            Origin::Message(m) => {
                let Rate { every, offset } = model.processes[0].steps[m.0].rate();
                let (first, every) =
                    (phase + period * u64::from(offset), period * u64::from(every));
                (first, every, period - model[m].wcmtt.nanos(), model.most_frames(m))
            }
            Origin::ClockReference => (phase, period, period - 1, 1),
            Origin::Background(index) => {
                let other = &model.networks[0].background[index];
                (0, other.period.nanos(), other.jitter.nanos(), 1)
            }
        };
        for release in (first..end).step_by(every as usize) {
            queue.extend((0..count).map(|_| (release + within(latest), rank, frame)));
        }
    }
    queue.sort_by_key(|&(queued, ..)| queued);
    let (mut now, mut worst) = (0, 0);
    while let Some(&(next, ..)) = queue.first() {
        now = next.max(now);
        let ready = (0..queue.len()).take_while(|&index| queue[index].0 <= now);
        let (queued, _, frame) = queue.remove(ready.min_by_key(|&index| queue[index].1).unwrap());
        now += frame.duration.nanos();
        assert!(now - queued <= frame.response.unwrap().nanos(), "{frame:?} in {model:?}");
        if frame.origin == Origin::Message(MessageId(0)) {
            worst = worst.max(now - queued);
        }
    }
    worst
}

#[test]
fn no_frame_on_a_simulated_bus_is_later_than_computed() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut simulated, mut with_rates, mut close) = (0, 0, 0);
    for _ in 0..300 {
        let frames = [0x10, 0x20, 0x200, 0x1FFF_FFFF].map(|id| {
            let (length, period) = (rng.random_range(0..=8), rng.random_range(2500..12_000));
            let jitter = rng.random_range(0..3) * 900;
            format!(
                "{{ id = {id}, length = {length}, period = '{period}us', jitter = '{jitter}us' }}"
            )
        });
        let network = format!("bitrate = 125_000\nbackground = [{}]", frames.join(","));
        let actions = "{ do = 'send m', window = ['0ms', '3ms'] },".repeat(rng.random_range(1..=3));
        let Ok(model) = model(&network, &actions) else { continue };
        let rates = [(); 3].map(|()| {
            let every = rng.random_range(1..=4);
            format!("every = {every}, offset = {}", rng.random_range(0..every))
        });
        if let Ok(slower) = three_rates(&network, rates.each_ref().map(String::as_str)) {
            simulate(&slower, &mut rng);
            with_rates += 1;
        }
        simulated += 1;
        let worst = simulate(&model, &mut rng);
        close += usize::from(worst * 4 >= model.messages[0].wcmtt.nanos() * 3);
    }
    assert!(with_rates > 150, "{with_rates}");
    assert!(simulated > 200 && close > simulated / 4, "{close} of {simulated} came near the bound");
}

/// A sends to B, C and D. `settings` go at the top, and `fault` is an inline table's keys.
fn four_boards(settings: &str, fault: &str) -> Model {
    let text = format!(
        "period = '20ms'\ngoal = 'true'\n{settings}\nfault = [{{ {fault} }}]\nnetwork.can = {{}}\n\
         message.m = {{ id = 0x7FE, from = 'A.m', to = ['B.m', 'C.m', 'D.m'] }}\n\
         process.A = {{ vars.m = 'u16', actions = [{SEND}] }}\n\
         process.B.vars.m = 'u16'\nprocess.C.vars.m = 'u16'\nprocess.D.vars.m = 'u16'"
    );
    parse(&text, "test").unwrap()
}

#[test]
fn as_many_boards_stand_by_as_it_takes_for_one_to_be_up() {
    for (fault, expected) in [
        ("kind = 'byzantine', max = 4", "A 0x7ff"),
        ("kind = 'crash', max = 3, on = ['B', 'C', 'D']", "A 0x7ff"),
        ("kind = 'crash', max = 1", "A 0x7ff, B 0x7fd"),
        ("kind = 'reset', max_per_period = 2", "A 0x7ff, B 0x7fd, C 0x7fc"),
        ("kind = 'crash', max = 3, on = ['A', 'B', 'C']", "A 0x7ff, D 0x7fd"),
        ("kind = 'crash', max = 4", "A 0x7ff, B 0x7fd, C 0x7fc, D 0x7fb"),
    ] {
        let model = four_boards("", fault);
        let keepers = model.time_keepers(NetworkId(0)).into_iter().map(|keeper| {
            format!("{} {}", model[keeper.process].name, holdfast_model::can::show_id(keeper.id))
        });
        assert_eq!(Vec::from_iter(keepers).join(", "), expected, "{fault}");
    }
}

#[test]
fn a_message_waits_for_the_standbys_and_for_the_error_frames_of_boards_that_stop() {
    let wcmtt = |fault| four_boards("", fault).messages[0].wcmtt;
    assert_eq!(wcmtt("kind = 'byzantine', max = 1"), Time::from_micros(270 + 190));
    // What has no fixed phase can come at the end of one period and at the start of the next.
    assert_eq!(wcmtt("kind = 'crash', max = 1, on = ['B']"), Time::from_micros(460 + 2 * 62));
    assert_eq!(wcmtt("kind = 'crash', max = 1"), Time::from_micros(460 + 2 * (62 + 270)));
}

#[test]
fn a_skew_that_is_too_tight_for_a_takeover_is_a_warning_that_says_what_is_enough() {
    let warnings = |skew: &str, on: &str| {
        let fault = format!("kind = 'crash', max = 1, on = ['{on}']");
        four_boards(&format!("clock_skew = '{skew}'"), &fault).warnings().join("\n")
    };
    assert_eq!(warnings("129us", "B"), "");
    let warning = warnings("129us", "A");
    assert!(warning.contains("too tight for a takeover"), "{warning}");
    assert!(warning.contains("raise it to 130us"), "{warning}");
    assert_eq!(warnings("130us", "A"), "");
}
