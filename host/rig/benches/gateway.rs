//! The gateway between two segments that are both full at 1 Mbit/s.
//!
//! Each port is a datagram socket, so the system calls are counted, but no adapter is.

use std::io;
use std::os::unix::net::UnixDatagram;
use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use embedded_can::{Id, StandardId};
use holdfast_rig::physical::{CanPort, Delays, Gateway, PortEvent, ReferenceLimit, Segment};
use holdfast_rig::{BoardEvent, Delivery, Frame, Observer, Transmission};
use rustix::net::{RecvFlags, recv};

/// The shortest frame and the gap after it take 47 bits, so two full segments carry this many.
const FULL_LOAD_PER_SECOND: u64 = 2 * 1_000_000 / 47;
const FROM_BOARD: u8 = 0;
const ECHO: u8 = 1;

/// Like a raw CAN socket, it looks at a frame before it reads it, and hears what it has sent.
struct Port {
    near: UnixDatagram,
    far: UnixDatagram,
}

fn id(board: u8) -> Id {
    StandardId::new(0x100 + u16::from(board)).expect("it has 11 bits").into()
}

impl CanPort for Port {
    fn name(&self) -> &str {
        "a socket pair"
    }

    fn receive(&mut self) -> io::Result<Option<(PortEvent, Duration)>> {
        let mut packet = [0; 2];
        if recv(&self.near, &mut packet, RecvFlags::PEEK | RecvFlags::DONTWAIT).is_err() {
            return Ok(None);
        }
        self.near.recv(&mut packet)?;
        let frame = Frame::new(id(packet[1]), &[packet[1]; 8]).expect("it has 8 bytes");
        let heard =
            if packet[0] == ECHO { PortEvent::Echo(frame) } else { PortEvent::Frame(frame) };
        Ok(Some((heard, Duration::ZERO)))
    }

    fn send(&mut self, frame: Frame) -> io::Result<()> {
        self.far.send(&[ECHO, frame.data()[0]]).map(drop)
    }

    fn overflows(&self) -> io::Result<u32> {
        Ok(0)
    }
}

#[derive(Default)]
struct Relay {
    delivered: u64,
}

impl Observer for Relay {
    fn intercept(&mut self, transmission: &Transmission) -> Vec<Delivery> {
        let to = usize::from(transmission.sender == Some(0));
        vec![Delivery { to, frame: transmission.frame, delay: Duration::ZERO }]
    }

    fn delivered(&mut self, _: &Transmission, _: usize, _: Duration) {
        self.delivered += 1;
    }

    fn serial(&mut self, _: usize, _: &[u8]) {}

    fn period_began(&mut self, _: usize, _: u32, _: Duration) {}

    fn mishap(&mut self, _: usize, mishap: BoardEvent) {
        panic!("{mishap:?}");
    }
}

/// Has the two boards send `frames` between them, and tells how long the gateway spent on each.
fn carry(frames: u64, mut spent: impl FnMut(Duration)) {
    let (mut boards, mut segments) = (Vec::new(), Vec::new());
    for board in 0..2 {
        let (near, far) = UnixDatagram::pair().expect("a socket pair");
        boards.push(far.try_clone().expect("a second descriptor"));
        let (port, ids, latency) = (Port { near, far }, vec![id(board)], Duration::ZERO);
        let references = ReferenceLimit::default();
        segments.push(Some(Segment { port, bus: 0, bitrate: 1_000_000, ids, latency, references }));
    }
    let (mut gateway, mut relay, origin) =
        (Gateway::new(segments), Relay::default(), Instant::now());
    (0..2).for_each(|board| gateway.expect_frames_from(board));
    for board in [0, 1].into_iter().cycle().take(frames as usize) {
        boards[usize::from(board)].send(&[FROM_BOARD, board]).expect("there is room");
        let start = Instant::now();
        gateway.forward(&|| origin.elapsed(), &mut relay).expect("nothing fails");
        spent(start.elapsed());
    }
    assert_eq!(relay.delivered, frames);
}

fn gateway(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("gateway");
    group.sample_size(10);
    group.bench_function("one frame, 99th percentile", |bencher| {
        bencher.iter_custom(|frames| {
            let mut delays = Delays::default();
            carry(frames, |time| delays.note(time));
            delays.percentile(99).mul_f64(frames as f64)
        });
    });
    // It keeps up if this takes less than a second.
    group.throughput(Throughput::Elements(FULL_LOAD_PER_SECOND));
    group.bench_function("one second of two full segments", |bencher| {
        bencher.iter_custom(|seconds| {
            let mut total = Duration::ZERO;
            carry(seconds * FULL_LOAD_PER_SECOND, |time| total += time);
            total
        });
    });
    group.finish();
}

criterion_group!(benches, gateway);
criterion_main!(benches);
