//! The revised response-time analysis of Davis, Burns, Bril and Lukkien (2007), in nanoseconds.
//!
//! A frame cannot be pre-empted, so it can hold back more urgent frames until they run into its
//! own next instance. The first instance of a busy period is therefore not always the worst, and
//! every one is examined.

/// No bus that is of any use stays busy this long, and sums of such times cannot overflow.
const HORIZON: u64 = 1 << 50;

/// Work that comes to the bus again and again.
#[derive(Clone, Copy)]
pub(super) struct Stream {
    pub work: u64,
    pub period: u64,
    pub jitter: u64,
}

impl Stream {
    /// The most work that can be queued within `span`.
    fn demand(self, span: u64) -> u64 {
        (span + self.jitter).div_ceil(self.period) * self.work
    }
}

/// The bus as one priority sees it.
pub(super) struct Level<'a> {
    pub bit: u64,
    /// More urgent traffic, with no fixed phase to the instances.
    pub ahead: &'a [Stream],
    pub frame: u64,
    /// The instance that ends with the frame of interest.
    pub last: Instance,
    /// The worst of those that can come before it in a busy period. It is no less than `last`.
    pub earlier: Instance,
}

#[derive(Clone, Copy)]
pub(super) struct Instance {
    pub work: u64,
    /// The longest less urgent frame that may have just begun, if the busy period starts here.
    pub blocking: u64,
}

/// Bounds the work of an analysis, which grows without limit as the load nears 100%.
pub(super) struct Effort(usize);

impl Effort {
    const MOST_FOR_A_BUS: usize = 50_000_000;
    const SHARED: usize = 4 * Effort::MOST_FOR_A_BUS;

    /// For one of so many `buses`, which has `own` of `all` their frames. Many buses share one
    /// allowance, evenly or by size, so that a model cannot multiply the wait.
    pub(super) fn for_bus(buses: usize, own: usize, all: usize) -> Effort {
        let share = (Effort::SHARED / buses).max(Effort::SHARED / all.max(1) * own);
        Effort(share.min(Effort::MOST_FOR_A_BUS))
    }
}

impl Level<'_> {
    /// The longest from the release of an instance to the end of its frame. `release` gives the
    /// earliest release of each instance, counted from the start of the busy period.
    pub(super) fn response(
        &self,
        release: impl Fn(u64) -> i64,
        effort: &mut Effort,
    ) -> Option<u64> {
        let (mut worst, mut busy) = (0, 0);
        for instance in 0.. {
            let blocking = if instance == 0 { self.last.blocking } else { self.earlier.blocking };
            let own = blocking + instance * self.earlier.work + self.last.work;
            // A frame that is queued during the first bit of an arbitration still takes part.
            let end = self.drain(own - self.frame, self.bit, busy, effort)? + self.frame;
            worst = worst.max(end as i64 - release(instance));
            let all = self.earlier.blocking + (instance + 1) * self.earlier.work;
            busy = self.drain(all, 0, end, effort)?;
            if busy as i64 <= release(instance + 1) {
                break;
            }
        }
        Some(worst as u64)
    }

    /// The first time, from `start` on, by which the bus has carried `own` and everything more
    /// urgent that was queued until `grace` later.
    fn drain(&self, own: u64, grace: u64, start: u64, effort: &mut Effort) -> Option<u64> {
        let mut time = start;
        while time < HORIZON {
            effort.0 = effort.0.checked_sub(1 + self.ahead.len())?;
            let next = own + self.ahead.iter().map(|s| s.demand(time + grace)).sum::<u64>();
            if next <= time {
                return Some(time);
            }
            time = next;
        }
        None
    }
}
