/*
 * On silicon, time passes and bytes arrive by themselves.
 *
 * SysTick is the clock, but it remembers only one expiry. If interrupts are masked for 225 ticks,
 * it shows one. So it is compared with the board's cycle counter, which here adds the other 224.
 */
#include "platform.h"

#include "board.h"
#include "clock.h"
#include "cortex_m.h"

/* The two timers are not read at the same instant, so a difference of less than this is ignored. */
#define TOLERANCE ((int32_t)(HF_CYCLES_PER_TICK < 1024u ? HF_CYCLES_PER_TICK / 2u : 512u))

void xPortSysTickHandler(void);

static uint64_t tick_start;
static uint32_t tick_length = HF_CYCLES_PER_TICK;
/* SysTick takes a new reload value only when it next expires, so a length is set a tick ahead. */
static uint32_t next_tick_length = HF_CYCLES_PER_TICK;
/* SysTick has one pending bit, and a long interrupt can outlast two expiries. */
static uint32_t ticks_owed;
static uint32_t last_control; /* SYST_CSR, which can be read only here: that clears its flag */
static uint32_t counter_lead; /* the board's cycle count less the clock, when last compared */

void platform_start_clock(void)
{
    counter_lead = board_cycle_count();
}

/* A counter that stands still only falls behind, so it does no harm. */
static uint64_t add_missed_cycles(uint64_t now)
{
    const uint32_t missed = board_cycle_count() - (uint32_t)now - counter_lead;

    if ((int32_t)missed < TOLERANCE) {
        counter_lead += missed;
        return now;
    }
    /* What is not a whole tick is steered away like any other error. */
    const uint32_t ticks = (missed + HF_CYCLES_PER_TICK / 2u) / HF_CYCLES_PER_TICK;
    clock_add_shift((int32_t)(missed - ticks * HF_CYCLES_PER_TICK));
    ticks_owed += ticks;
    tick_start += missed;
    systick_pend();
    return now + missed;
}

static uint64_t time_at(uint32_t remaining)
{
    return tick_start + (remaining != 0u ? tick_length - remaining : 0u);
}

/* Whoever first sees that SysTick has expired accounts for it, so this is right in any handler. */
uint64_t platform_now(void)
{
    const uint32_t remaining = SYST_CVR;

    last_control = SYST_CSR;
    if ((last_control & SYST_CSR_COUNTFLAG) == 0u) {
        return time_at(remaining);
    }
    ticks_owed++;
    tick_start += tick_length;
    tick_length = next_tick_length;
    next_tick_length = clock_next_tick_length();
    SYST_RVR = next_tick_length - 1u;
    return add_missed_cycles(time_at(SYST_CVR));
}

bool platform_checked_now(uint64_t *now)
{
    *now = platform_now();
    if (!clock_systick_is_intact(last_control, next_tick_length - 1u)) {
        return false;
    }
    *now = add_missed_cycles(*now);
    return true;
}

uint64_t platform_frame_time(void)
{
    return clock_now();
}

void platform_tick_handler(void)
{
    const uint32_t mask = interrupts_off();
    (void)platform_now();
    uint32_t ticks = ticks_owed;
    ticks_owed = 0;
    interrupts_restore(mask);

    clock_check_backlog(ticks);
    for (; ticks > 0u; ticks--) {
        xPortSysTickHandler();
    }
}

void platform_start(void)
{
}

void platform_await_harness(void)
{
}

void platform_period_began(uint32_t period, uint32_t ticks_ago)
{
    (void)period;
    (void)ticks_ago;
}

void platform_stop(void)
{
    SYST_CSR = SYST_CSR_STOPPED;
}

void platform_halt(void)
{
    for (;;) {
    }
}
