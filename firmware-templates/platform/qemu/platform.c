/*
 * Virtual time on an emulated board.
 *
 * The board's cycle counter runs while code runs, so execution costs time and an overrun is seen.
 * Idle time is not waited out: the board asks the host how far it may jump, and adds that to its
 * clock. It never uses `wfi`, in which QEMU loses every other tick when it counts instructions.
 *
 * SysTick is only an alarm. Setting it is slow in QEMU, so a jump leaves it alone where it can. It
 * then expires before the next tick is due, and only if the board is still busy at that time is it
 * set for the tick itself.
 */
#include "platform.h"

#include "FreeRTOS.h"
#include "task.h"

#include "board.h"
#include "clock.h"
#include "cortex_m.h"
#include "fatal.h"
#include "host_link.h"

/* SysTick cannot be set to expire sooner than the code that sets it takes. */
#define SHORTEST_COUNTDOWN 64u
/* An alarm must not ring early, and SysTick is set some instructions before the clock is. */
#define ALARM_MARGIN ((uint32_t)HF_CYCLES(640u))
/* On QEMU this delay is 10 us, which is well within the shortest tick. */
#define CALIBRATION_CYCLES 450u
/* How long it takes from a jump to the next one, without and with a CAN interrupt between. */
#define IDLE_PASS HF_CYCLES(20000u)
#define INTERRUPTED_IDLE_PASS HF_CYCLES(80000u)
/* Keeps the length of one jump within 32 bits. */
#define LONGEST_JUMP_TICKS (INT32_MAX / HF_CYCLES_PER_TICK)

void xPortSysTickHandler(void);

static uint64_t alarm = HF_CYCLES_PER_TICK - ALARM_MARGIN; /* SysTick next expires just after it */
static uint64_t tick_start;                     /* when the kernel's last tick fell due */
static uint64_t next_tick = HF_CYCLES_PER_TICK; /* and when its next one does */
static uint32_t ticks_into_period;
static bool idle_pass_was_spent;
static uint64_t last_reading; /* of the clock */
static uint32_t last_count;   /* the cycle count at that moment */
static uint32_t expiries;

/* Reading the register clears its flag, so every read is made here. */
static uint32_t systick_control(void)
{
    const uint32_t control = SYST_CSR;

    expiries += (control & SYST_CSR_COUNTFLAG) != 0u ? 1u : 0u;
    return control;
}

/* QEMU has no DWT unit, so a board with no counter has only SysTick. The harness warns of that. */
__attribute__((weak)) uint32_t board_cycle_count(void)
{
    uint32_t remaining = SYST_CVR;

    if ((systick_control() & SYST_CSR_COUNTFLAG) != 0u) {
        remaining = SYST_CVR;
    }
    return expiries * HF_CYCLES_PER_TICK - (remaining != 0u ? remaining : HF_CYCLES_PER_TICK);
}

static void set_clock(uint64_t now)
{
    last_count = board_cycle_count();
    last_reading = now;
}

/* A counter that ran at another rate would make every time wrong. */
static bool counter_agrees_with_systick(void)
{
    const uint32_t count = board_cycle_count();
    const uint32_t remaining = SYST_CVR;

    delay_cycles(CALIBRATION_CYCLES);
    const uint32_t by_counter = board_cycle_count() - count;
    const uint32_t by_systick = remaining - SYST_CVR;
    /* cppcheck-suppress unsignedLessThanZero ; it takes two reads of a timer to be equal */
    return by_counter > by_systick - by_systick / 16u && by_counter < by_systick + by_systick / 16u;
}

void platform_start_clock(void)
{
    set_clock(0);
    HF_ASSERT(counter_agrees_with_systick());
}

uint64_t platform_now(void)
{
    const uint32_t count = board_cycle_count();

    last_reading += count - last_count;
    last_count = count;
    return last_reading;
}

bool platform_checked_now(uint64_t *now)
{
    *now = platform_now();
    if (*now >= next_tick) {
        systick_pend(); /* it may have been stopped for a while */
    }
    return clock_systick_is_intact(systick_control(), HF_CYCLES_PER_TICK - 1u);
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

/* SysTick's count cannot be written, only reloaded: so it is loaded once with a shorter count. */
static void ring_by_next_tick(uint64_t now)
{
    while (alarm <= now) {
        alarm += HF_CYCLES_PER_TICK;
    }
    if (alarm > next_tick + SHORTEST_COUNTDOWN) {
        alarm = next_tick > now + SHORTEST_COUNTDOWN ? next_tick : now + SHORTEST_COUNTDOWN;
        SYST_RVR = (uint32_t)(alarm - now) - 1u + ALARM_MARGIN;
        SYST_CVR = 0u;
        while (SYST_CVR == 0u) {
        }
        SYST_RVR = HF_CYCLES_PER_TICK - 1u;
        set_clock(now); /* a real board has no such work, so its time is undone */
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
    const uint64_t now = platform_now();
    uint32_t ticks = 0;

    for (; now >= next_tick; ticks++) {
        count_ticks(1);
    }
    ring_by_next_tick(now);
    interrupts_restore(mask);
    clock_check_backlog(ticks);
    if (ticks > 0u) {
        catch_up_with_bus();
    }
    for (; ticks > 0u; ticks--) {
        xPortSysTickHandler();
    }
}

/* If so, the next jump counts that tick, and no alarm is needed. */
static bool is_idle_again_before_tick(uint64_t now)
{
    const uint64_t left = next_tick - now;

    return left > INTERRUPTED_IDLE_PASS || (left > IDLE_PASS && (SCB_ICSR & ICSR_ISRPENDING) == 0u);
}

/* The scheduler is suspended, so the ticks wake no task until it resumes. */
static void jump(uint64_t from, uint64_t to, bool wakes_a_task)
{
    alarm += to - from;
    last_reading += to - from;
    uint32_t ticks = 0;
    while (to >= next_tick) {
        /* While the clock is steered, each tick has a length of its own. */
        const uint32_t alike =
            clock_slew_left() != 0 ? 1u : (uint32_t)(to - next_tick) / HF_CYCLES_PER_TICK + 1u;
        count_ticks(alike);
        ticks += alike;
    }
    if (ticks > 1u) {
        vTaskStepTick(ticks - 1u);
    }
    if (ticks > 0u) {
        (void)xTaskIncrementTick();
    }
    if (wakes_a_task || !is_idle_again_before_tick(to)) {
        ring_by_next_tick(to);
    }
}

void platform_skip_idle_ticks(uint32_t ticks)
{
    const uint32_t mask = interrupts_off();

    if (eTaskConfirmSleepModeStatus() != eAbortSleep) {
        const uint32_t jumped = ticks < LONGEST_JUMP_TICKS ? ticks : LONGEST_JUMP_TICKS;
        const uint64_t wake = next_tick + clock_length_of_ticks(jumped - 1u);
        const uint64_t now = platform_now();

        if (host_is_quiet_through(wake)) {
            jump(now, wake > now ? wake : now, true);
        } else {
            /* Talking to the host is no part of the firmware, so its time is undone. */
            const uint64_t resume = host_wait(now, wake);
            jump(platform_now(), resume, resume >= wake);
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
