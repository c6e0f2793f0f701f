//! `config.h`: the tick, the serial rate and the buffer sizes for the processes on one board.

use askama::Template;
use holdfast_model::{ClockSync, ClosedModel, Time};

use crate::board::Board;
use crate::process::ProcessFile;
use crate::signals::has_signals;
use crate::{GenerateError, Target};

/// The CAN interrupt must not outlast a tick, or the clock would miss one.
const SHORTEST_TICK: Time = Time::from_micros(50);
/// SysTick has 24 bits, and steering the clock can lengthen a tick by an eighth.
const SYSTICK_MAX_CYCLES: u128 = (1 << 24) * 8 / 9;
const BASE_STACK_WORDS: usize = 160;
/// Two words for a 64-bit value, and as many again for the compiler's spills.
const STACK_WORDS_PER_LEVEL: usize = 4;
/// Enough for the frames of the C library.
const LEAST_GUARD_BYTES: usize = 256;

#[derive(Template)]
#[template(path = "config.h.j2", escape = "none")]
pub(crate) struct ConfigFile<'a> {
    board: &'a Board,
    tick: Time,
    period_ticks: u64,
    has_harness: bool,
    has_slower_actions: bool,
    can_stop: bool,
    has_signals: bool,
    withdraws_frames: bool,
    watchdog_periods: u32,
    start_delay_ms: u64,
    test_spread_ms: u64,
    sizes: Sizes,
    pub baud: u32,
    /// Why the serial line may not keep up, if it may not.
    pub serial_warning: Option<String>,
}

struct Sizes {
    actions: usize,
    inputs: usize,
    values: usize,
    slots: usize,
    incoming: usize,
    keepers: usize,
    destinations: usize,
    input_frames: usize,
    stack_words: usize,
    guard_bytes: usize,
}

impl<'a> ConfigFile<'a> {
    pub(crate) fn new(
        model: &ClosedModel,
        board: &'a Board,
        target: Target,
        tick: Time,
        processes: &[ProcessFile],
    ) -> ConfigFile<'a> {
        let most = |size: fn(&ProcessFile) -> usize| processes.iter().map(size).fold(1, usize::max);
        let user_stack = processes.iter().filter_map(|process| process.user_stack).max();
        let sizes = Sizes {
            actions: most(|process| process.actions.len()),
            inputs: most(|process| process.input_names.len()),
            values: most(|process| process.observed.len() + process.call_words),
            slots: most(|process| process.frames.outgoing.len()),
            incoming: most(|process| process.frames.incoming_count()),
            destinations: most(|process| process.frames.destinations.len()),
            input_frames: most(|process| process.frames.inputs.len()),
            keepers: model.network_ids().map(|n| model.time_keepers(n).len()).fold(1, usize::max),
            stack_words: BASE_STACK_WORDS
                + STACK_WORDS_PER_LEVEL * most(|p| p.expression_depth)
                + user_stack.unwrap_or(0).div_ceil(4),
            // The compiler refuses a frame of more than `user_stack`, so none can step over this.
            guard_bytes: user_stack
                .map_or(0, |bytes| bytes.next_power_of_two().max(LEAST_GUARD_BYTES)),
        };
        let needed = baud_needed(sizes.values.max(sizes.inputs), model.period);
        let rates = board.baud_rates.iter().copied();
        let fastest = rates.clone().max().unwrap_or_default();
        let baud = rates.filter(|&rate| u64::from(rate) >= needed).min().unwrap_or(fastest);
        let serial_warning = (target == Target::Board && u64::from(baud) < needed).then(|| {
            format!(
                "a period's report needs up to {needed} baud, but {} offers {baud}: \
                 some reports may be lost",
                board.name
            )
        });
        let period_ticks = model.period.div_floor(tick);
        ConfigFile {
            board,
            tick,
            period_ticks,
            has_harness: target != Target::Production,
            has_slower_actions: model.action_ids().any(|id| model.action(id).rate.every > 1),
            can_stop: model.process_ids().any(|process| model.can_stop(process)),
            has_signals: has_signals(model),
            withdraws_frames: processes.iter().any(|process| !process.expiries.table.is_empty()),
            watchdog_periods: model.watchdog_periods,
            start_delay_ms: model.start_delay.div_ceil(Time::from_millis(1)),
            test_spread_ms: ClockSync::TEST_START_SPREAD.div_ceil(Time::from_millis(1)),
            sizes,
            baud,
            serial_warning,
        }
    }
}

/// The rate at which a record of so many values takes half a period, which leaves room for
/// incidents and escapes.
fn baud_needed(values: usize, period: Time) -> u64 {
    const OVERHEAD_BYTES: u64 = 20;
    const BYTES_PER_VALUE: u64 = 5;
    const BITS_PER_BYTE: u64 = 10;
    let bits = (OVERHEAD_BYTES + BYTES_PER_VALUE * values as u64) * BITS_PER_BYTE;
    (2 * bits * 1_000_000_000).div_ceil(period.nanos())
}

/// The runtime gives a watchdog its time in 32 bits of CPU cycles.
pub(crate) fn check_watchdog(model: &ClosedModel, board: &Board) -> Result<(), GenerateError> {
    let longest = Time::from_nanos(u64::from(u32::MAX) * 1_000_000_000 / u64::from(board.cpu_hz));
    let half_periods = 2 * u64::from(model.watchdog_periods) + 1;
    if board.files("/production").is_empty() {
        Err(GenerateError::NoWatchdog { board: board.name.clone() })
    } else if model.period * half_periods > longest * 2 {
        let seconds = longest.div_floor(Time::from_millis(1000));
        Err(GenerateError::WatchdogTooLong { board: board.name.clone(), seconds })
    } else {
        Ok(())
    }
}

/// The kernel's tick: the model's, or an exact part of it if SysTick cannot count that far.
pub(crate) fn kernel_tick(tick: Time, board: &Board) -> Result<Time, GenerateError> {
    if tick < SHORTEST_TICK {
        let board = board.name.clone();
        return Err(GenerateError::TickTooShort { tick, board, shortest: SHORTEST_TICK });
    }
    let countable = |part: &Time| {
        let nanocycles = u128::from(part.nanos()) * u128::from(board.cpu_hz);
        nanocycles % 1_000_000_000 == 0 && nanocycles / 1_000_000_000 <= SYSTICK_MAX_CYCLES
    };
    (1..=tick.div_floor(SHORTEST_TICK))
        .filter(|&parts| tick.nanos().is_multiple_of(parts))
        .map(|parts| Time::from_nanos(tick.nanos() / parts))
        .find(countable)
        .ok_or_else(|| GenerateError::TickInexact { tick, board: board.name.clone() })
}
