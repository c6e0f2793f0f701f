//! A production time master that loses its power, and gets it back.

use std::time::Duration;

use holdfast_rig::{
    BoardClock, BoardEvent, BoardSetup, Delivery, EmulatedRig, Observer, Qemu, Rig, Transmission,
};

use crate::production_boards::with_production_supervisor;

#[derive(Default)]
struct Wire {
    /// By board, each period's number and start.
    periods: [Vec<(u32, Duration)>; 2],
    /// The senders of the references, each once for a run of them.
    leaders: Vec<usize>,
    last_echo: u16,
}

impl Observer for Wire {
    fn intercept(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        let (sender, frame) = (transmission.sender.unwrap(), transmission.frame);
        match *frame.data() {
            [_, _, low, high] if sender == 1 => self.last_echo = u16::from_le_bytes([low, high]),
            [_, _, _, _] => {}
            _ => self.leaders.push(sender),
        }
        self.leaders.dedup();
        vec![Delivery { to: 1 - sender, frame, delay: Duration::ZERO }]
    }

    fn period_began(&mut self, board: usize, period: u32, time: Duration) {
        self.periods[board].push((period, time));
    }

    fn delivered(&mut self, _: &Transmission, _: usize, _: Duration) {}

    fn serial(&mut self, _: usize, _: &[u8]) {}

    fn mishap(&mut self, _: usize, event: BoardEvent) {
        panic!("{event:?}");
    }
}

#[test]
fn the_standby_has_no_gap_and_no_trouble_and_the_master_joins_it() {
    let model = include_str!("../../models/echo.toml").to_owned();
    let images = with_production_supervisor(&(model + "[[fault]]\nkind = 'reset'\nmax = 1"));
    let boards = [("A.elf", 200), ("B.elf", -200)].map(|(image, drift_ppm)| BoardSetup {
        machine: "lm3s6965evb".into(),
        image: images.path(image),
        bus: Some(0),
        clock: BoardClock { drift_ppm, ..BoardClock::default() },
    });
    let mut rig = EmulatedRig::start(Qemu::find().unwrap(), &boards, &[500_000]).unwrap();
    let (mut wire, ms) = (Wire::default(), Duration::from_millis);
    rig.run_until(ms(1), &mut wire).unwrap();
    (0..2).for_each(|board| rig.send_serial(board, b"go"));
    rig.run_until(ms(3033), &mut wire).unwrap();
    rig.restart(0).unwrap();
    rig.run_until(ms(3034), &mut wire).unwrap();
    rig.send_serial(0, b"go");
    rig.run_until(ms(6000), &mut wire).unwrap();

    let [master, standby] = &wire.periods;
    for (index, pair) in standby.windows(2).enumerate() {
        assert_eq!(pair[0].0 as usize, index);
        assert!((pair[1].1 - pair[0].1).abs_diff(ms(100)) < ms(1), "{pair:?}");
    }
    for &(period, start) in master {
        assert!(start.abs_diff(standby[period as usize].1) < ms(1), "period {period}");
    }
    assert!((1..=5).contains(&(standby.len() - master.len())), "{master:?}");
    assert_eq!((wire.leaders.first(), wire.leaders.last()), (Some(&0), Some(&0)));
    assert!(wire.leaders.contains(&1));
    // B's echo is 100 times A's count since its start, plus all the trouble that B was told of.
    assert!(wire.last_echo >= 2000 && wire.last_echo.is_multiple_of(100), "{}", wire.last_echo);
}
