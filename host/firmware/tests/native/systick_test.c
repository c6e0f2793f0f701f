/* The silicon platform on a model of SysTick. QEMU's platform keeps time in another way. */
#include <assert.h>
#include <stdio.h>

static uint32_t reload_value, counter, control_bits, reported;
static bool has_expired, is_stopped;
static uint64_t true_time, kernel_ticks, last_tick_at;
bool interrupt_is_pending;

static uint32_t *control_register(void)
{
    control_bits = (has_expired ? 1u << 16 : 0u) | (is_stopped ? 6u : 7u);
    has_expired = false;
    return &control_bits;
}

#define SYST_CSR (*control_register())
#define SYST_RVR reload_value
#define SYST_CVR counter
#define SYST_CSR_STOPPED 6u
#define SYST_CSR_RUNNING 7u
#define SYST_CSR_COUNTFLAG (1u << 16)

#include "platform/board/platform.c"
#include "runtime/clock.c"

/* It wraps in the middle of the test. */
uint32_t board_cycle_count(void)
{
    return (uint32_t)true_time - 70u * HF_CYCLES_PER_TICK;
}

void supervisor_report_now(incident_kind_t kind, uint64_t missed)
{
    assert(kind == INCIDENT_TICKS_MISSED);
    reported = (uint32_t)missed;
}

void xPortSysTickHandler(void)
{
    kernel_ticks++;
    last_tick_at = true_time - 1u; /* the handler runs a cycle after the expiry */
}

typedef enum {
    FREELY,
    PREEMPTED, /* a more urgent handler runs, and reads the clock now and then */
    MASKED,
} how_t;

static void run(uint32_t duration, how_t how)
{
    for (uint32_t cycle = 0; cycle < duration; cycle++) {
        true_time++;
        if (is_stopped) {
            continue;
        }
        counter = counter == 0u ? reload_value : counter - 1u;
        has_expired |= counter == 0u;
        interrupt_is_pending |= counter == 0u;
        if (counter == 0u || how == MASKED) {
            continue; /* no code can see the expiry and answer it before the reload */
        }
        if (interrupt_is_pending && how == FREELY) {
            interrupt_is_pending = false;
            platform_tick_handler();
        }
        assert(true_time % 997u != 0u || clock_now() == true_time);
    }
}

static void expect_to_settle_at(int64_t expected_shift)
{
    run(16u * HF_CYCLES_PER_TICK, FREELY);
    assert((int64_t)(last_tick_at - kernel_ticks * HF_CYCLES_PER_TICK) == expected_shift);
}

int main(void)
{
    vPortSetupTimerInterrupt();
    const int64_t shifts[] = {0, 1234, -(int64_t)HF_CYCLES_PER_TICK, 0};
    uint64_t now;

    for (size_t index = 0; index < sizeof shifts / sizeof shifts[0]; index++) {
        clock_steer(shifts[index]);
        run(3u * HF_CYCLES_PER_TICK, PREEMPTED);
        expect_to_settle_at(shifts[index]);
    }

    /* Masked while the clock is steered, so that the tick that repeats has another length. */
    clock_steer(HF_CYCLES_PER_TICK);
    run(3u * HF_CYCLES_PER_TICK, FREELY);
    run(7u * HF_CYCLES_PER_TICK + 123u, MASKED);
    expect_to_settle_at(HF_CYCLES_PER_TICK);
    assert(reported == 0u);

    is_stopped = true;
    run(HF_CYCLES_PER_PERIOD + 3u * HF_CYCLES_PER_TICK + 4321u, MASKED);
    assert(!platform_checked_now(&now));
    is_stopped = false;
    assert(platform_checked_now(&now) && now == true_time && interrupt_is_pending);
    expect_to_settle_at(HF_CYCLES_PER_TICK);
    assert(reported == HF_CYCLES_PER_PERIOD + 2u * HF_CYCLES_PER_TICK);

    /* QEMU's platform jumps over many ticks at once. */
    for (size_t index = 0; index < sizeof shifts / sizeof shifts[0]; index++) {
        clock_steer(shifts[index]);
        const uint64_t foreseen = clock_length_of_ticks(5);
        uint64_t sum = 0;
        for (int tick = 0; tick < 5; tick++) {
            sum += clock_next_tick_length();
        }
        assert(sum == foreseen);
    }
    puts("done");
}
