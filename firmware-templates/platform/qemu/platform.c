/*
 * Virtual time on an emulated board.
 *
 * SysTick runs while code runs, so execution costs time and an overrun is seen. Idle time is not
 * waited out: the board asks the host how far it may jump, and adds that to its clock. It never
 * uses `wfi`, in which QEMU loses every other tick when it counts instructions.
 *
 * Setting SysTick is slow in QEMU, so a jump leaves it alone where it can. It then expires before
 * the next tick is due, and serves as an alarm: only if the board is still busy when it rings is
 * it set for the tick itself.
 */
#include "platform.h"

#include "FreeRTOS.h"
#include "task.h"

#include "board.h"
#include "clock.h"
#include "cortex_m.h"
#include "host_link.h"

/* SysTick cannot be set to expire sooner than the code that sets it takes. */
#define SHORTEST_COUNTDOWN 64u
/* Keeps the length of one jump within 32 bits. */
#define LONGEST_JUMP_TICKS (INT32_MAX / HF_CYCLES_PER_TICK)

void xPortSysTickHandler(void);

static uint64_t alarm = HF_CYCLES_PER_TICK;     /* when SysTick next expires */
static uint64_t tick_start;                     /* when the kernel's last tick fell due */
static uint64_t next_tick = HF_CYCLES_PER_TICK; /* and when its next one does */
static uint32_t ticks_into_period;
static bool idle_pass_was_spent;
static uint32_t last_control; /* SYST_CSR, which can be read only here: that clears its flag */

/* QEMU has no DWT unit to fall back on. The harness warns of a counter that stands still. */
__attribute__((weak)) uint32_t board_cycle_count(void)
{
    return 0;
}

static uint64_t add_missed_cycles(uint64_t now)
{
    const uint32_t missed = clock_missed_cycles(now);

    alarm += missed;
    return now + missed;
}

static uint64_t time_at(uint32_t remaining)
{
    return alarm - (remaining != 0u ? remaining : HF_CYCLES_PER_TICK);
}

uint64_t platform_now(void)
{
    const uint32_t remaining = SYST_CVR;

    last_control = SYST_CSR;
    if ((last_control & SYST_CSR_COUNTFLAG) == 0u) {
        return time_at(remaining);
    }
    alarm += HF_CYCLES_PER_TICK;
    return add_missed_cycles(time_at(SYST_CVR));
}

bool platform_checked_now(uint64_t *now)
{
    *now = platform_now();
    if (!clock_systick_is_intact(last_control, HF_CYCLES_PER_TICK - 1u)) {
        return false;
    }
    *now = add_missed_cycles(*now);
    return true;
}

uint64_t platform_cycles_into_period(uint64_t now)
{
    return (uint64_t)ticks_into_period * HF_CYCLES_PER_TICK + (now - tick_start);
}

void platform_period_began(uint32_t period, uint32_t ticks_ago)
{
    const uint32_t mask = interrupts_off();
    ticks_into_period = ticks_ago;
    host_period_began(period, tick_start - (uint64_t)ticks_ago * HF_CYCLES_PER_TICK);
    interrupts_restore(mask);
}

static void count_ticks(uint32_t ticks)
{
    tick_start = next_tick + (uint64_t)(ticks - 1u) * HF_CYCLES_PER_TICK;
    next_tick = tick_start + clock_next_tick_length();
    ticks_into_period += ticks;
}

/* The counter cannot be written, only reloaded: so it is loaded once with a shorter count. */
static void ring_by_next_tick(uint64_t now)
{
    if (alarm > next_tick + SHORTEST_COUNTDOWN) {
        alarm = next_tick > now + SHORTEST_COUNTDOWN ? next_tick : now + SHORTEST_COUNTDOWN;
        SYST_RVR = (uint32_t)(alarm - now) - 1u;
        SYST_CVR = 0u;
        while (SYST_CVR == 0u) {
        }
        SYST_RVR = HF_CYCLES_PER_TICK - 1u;
        clock_was_set(now);
    }
}

/* An action that a tick releases must find every frame that arrived before that tick. */
static void catch_up_with_bus(void)
{
    for (bool caught_up = false; !caught_up;) {
        /* Between events interrupts are on, so that the driver takes one before the next comes. */
        const uint32_t mask = interrupts_off();
        caught_up = host_is_quiet_through(tick_start);
        if (!caught_up) {
            const uint64_t now = platform_now();
            (void)host_wait(now, now);
        }
        interrupts_restore(mask);
    }
}

void platform_tick_handler(void)
{
    const uint32_t mask = interrupts_off();
    /* Other code may have read SysTick's flag, and so cleared it. */
    const uint64_t now = add_missed_cycles(platform_now());
    uint32_t ticks = 0;

    for (; now >= next_tick; ticks++) {
        count_ticks(1);
    }
    ring_by_next_tick(now);
    interrupts_restore(mask);
    if (ticks > 0u) {
        catch_up_with_bus();
    }
    for (; ticks > 0u; ticks--) {
        xPortSysTickHandler();
    }
}

/* The scheduler is suspended, so the ticks wake no task until it resumes. */
static void jump(uint64_t from, uint64_t to)
{
    alarm += to - from;
    clock_was_set(to);
    if (to >= next_tick) {
        const uint32_t skipped = (uint32_t)(to - next_tick) / HF_CYCLES_PER_TICK;
        count_ticks(skipped + 1u);
        if (skipped > 0u) {
            vTaskStepTick(skipped);
        }
        (void)xTaskIncrementTick();
    }
    ring_by_next_tick(to);
}

void platform_skip_idle_ticks(uint32_t ticks)
{
    const uint32_t mask = interrupts_off();

    if (eTaskConfirmSleepModeStatus() != eAbortSleep) {
        /* While the clock is steered, each tick has a length of its own. */
        const uint32_t most = clock_slew_left() != 0 ? 1u : LONGEST_JUMP_TICKS;
        const uint64_t wake = next_tick + ((ticks < most ? ticks : most) - 1u) * HF_CYCLES_PER_TICK;
        const uint64_t now = platform_now();

        if (host_is_quiet_through(wake)) {
            jump(now, wake > now ? wake : now);
        } else {
            /* Talking to the host is no part of the firmware, so its time is undone. */
            const uint64_t resume = host_wait(now, wake);
            jump(platform_now(), resume);
        }
    }
    idle_pass_was_spent = false;
    interrupts_restore(mask);
    catch_up_with_bus();
}

/* The kernel offers no skip shorter than two ticks. A pass without an offer means one is left. */
void vApplicationIdleHook(void)
{
    if (idle_pass_was_spent) {
        vTaskSuspendAll();
        platform_skip_idle_ticks(1);
        (void)xTaskResumeAll();
    } else {
        idle_pass_was_spent = true;
    }
}

void platform_await_harness(void)
{
    const uint32_t mask = interrupts_off();
    (void)host_wait(0, UINT64_MAX);
    interrupts_restore(mask);
}

void platform_stop(void)
{
    (void)interrupts_off();
    host_goodbye();
}

void platform_halt(void)
{
    host_goodbye();
}
