use embedded_can::StandardId;

use super::*;

/// At 50 MHz and 500 kbit/s.
const CYCLES_A_BIT: u64 = 100;

struct Driver {
    can: CCan,
    now: u64,
}

impl Driver {
    fn started() -> Driver {
        let mut driver = Driver { can: CCan::new(50_000_000), now: 0 };
        driver.can.set_pins(true, 0);
        (1..=32).for_each(|object| driver.load(object, 0, 0));
        for (offset, value) in [(CTL, INIT | CCE), (BIT, 0x1C40), (CTL, IE | EIE)] {
            driver.write(offset, value);
        }
        assert_eq!(driver.demands(), [Demand::Join { bit_time: Duration::from_micros(2) }]);
        driver
    }

    fn write(&mut self, offset: u32, value: u16) {
        self.can.write(offset, value.into(), self.now).unwrap();
        self.now += 50;
    }

    fn read(&mut self, offset: u32) -> u16 {
        self.can.read(offset, self.now).unwrap();
        self.now += 50;
        self.can.read(offset, self.now).unwrap() as u16
    }

    fn load(&mut self, object: u16, arb2: u16, control: u16) {
        for (offset, value) in [(0x14, arb2), (0x18, control), (0x04, 0xB0), (0x00, object)] {
            self.write(IF1 + offset, value);
        }
    }

    fn send(&mut self) {
        self.load(16, 0xA000 | 5 << 2, TXRQST | EOB);
        assert_eq!(self.demands(), [Demand::Send { object: 16, frame: frame(5) }]);
    }

    fn wait(&mut self, bits: u64) {
        self.now += bits * CYCLES_A_BIT;
        self.can.advance(self.now);
    }

    fn demands(&mut self) -> Vec<Demand> {
        std::mem::take(&mut self.can.demands)
    }
}

fn frame(id: u16) -> Frame {
    Frame::new(StandardId::new(id).unwrap(), &[]).unwrap()
}

#[test]
fn a_read_is_stale_unless_it_follows_another_after_a_pause() {
    let Driver { mut can, now } = Driver::started();
    assert_eq!([0, 10, 60].map(|later| can.read(BIT, now + later).unwrap()), [0, 0, 0x1C40]);
}

#[test]
fn a_node_that_is_alone_repeats_for_ever_and_stays_error_passive() {
    let mut driver = Driver::started();
    driver.send();
    for _ in 0..100 {
        driver.can.not_acknowledged(16);
        assert_eq!(driver.demands(), [Demand::Repeat { object: 16 }]);
    }
    assert!(driver.can.interrupts());
    assert_eq!([driver.read(ERR), driver.read(STS)], [128, 0x60 | LEC_ACK]);
    driver.can.sent(16);
    assert_eq!([driver.read(ERR), driver.read(TXRQ)], [127, 0]);
}

#[test]
fn bit_errors_lead_to_bus_off_and_only_software_ends_that() {
    let mut driver = Driver::started();
    driver.send();
    driver.can.set_pins(false, driver.now);
    driver.wait(31 * FAILED_ATTEMPT_BITS);
    assert_eq!(driver.read(ERR), 248);
    driver.wait(FAILED_ATTEMPT_BITS);
    driver.can.set_pins(true, driver.now);
    driver.wait(10 * RECOVERY_BITS);
    assert_eq!([driver.read(STS) & STS_BOFF, driver.read(CTL) & INIT], [STS_BOFF, INIT]);

    driver.write(CTL, IE | EIE);
    driver.wait(RECOVERY_BITS - 1);
    assert_eq!(driver.demands(), [Demand::Leave]);
    driver.wait(1);
    assert_eq!(driver.demands()[1..], [Demand::Repeat { object: 16 }]);
    assert_eq!(driver.read(ERR), 0);
}

#[test]
fn a_frame_goes_to_the_object_with_its_id_and_a_second_one_is_an_overrun() {
    let mut driver = Driver::started();
    driver.load(3, 0x8000 | 5 << 2, 0x0400 | EOB);
    driver.can.receive(&frame(4));
    assert_eq!(driver.read(INT), 0);
    driver.can.receive(&frame(5));
    driver.can.receive(&frame(5));
    assert_eq!(driver.read(INT), 3);
    driver.write(IF2 + 0x04, 0x1C);
    driver.write(IF2, 3);
    assert_eq!([driver.read(IF2 + 0x18) >> 13, driver.read(INT), driver.read(NWDA)], [7, 0, 0]);
}
