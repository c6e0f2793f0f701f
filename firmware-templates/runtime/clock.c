#include "clock.h"

#include "cortex_m.h"
#include "platform.h"
#include "supervisor.h"

#define LARGEST_STEP ((int32_t)(HF_CYCLES_PER_TICK / CLOCK_SLEW_DIVISOR))

_Static_assert(HF_CYCLES(HF_TICK_NS) + LARGEST_STEP <= 0x1000000u, "SysTick has 24 bits");

static int64_t shift;
static int64_t target_shift;

void vPortSetupTimerInterrupt(void);

/* Replaces the port's own, which can only divide a second into a whole number of ticks. */
void vPortSetupTimerInterrupt(void)
{
    SYST_CSR = SYST_CSR_STOPPED;
    SYST_RVR = HF_CYCLES_PER_TICK - 1u;
    SYST_CVR = 0u;
    SYST_CSR = SYST_CSR_RUNNING;
    platform_start_clock();
}

uint64_t clock_now(void)
{
    const uint32_t mask = interrupts_off();
    const uint64_t now = platform_now();
    interrupts_restore(mask);
    return now;
}

int64_t clock_shift(void)
{
    return shift;
}

void clock_steer(int64_t target)
{
    target_shift = target;
}

int64_t clock_slew_left(void)
{
    return target_shift - shift;
}

uint32_t clock_next_tick_length(void)
{
    const int64_t left = clock_slew_left();
    const int64_t step =
        left > LARGEST_STEP ? LARGEST_STEP : left < -LARGEST_STEP ? -LARGEST_STEP : left;

    shift += step;
    return (uint32_t)(HF_CYCLES_PER_TICK + step);
}

uint64_t clock_length_of_ticks(uint32_t ticks)
{
    const int64_t left = clock_slew_left();
    const int64_t most = (int64_t)ticks * LARGEST_STEP;
    const int64_t slew = left > most ? most : left < -most ? -most : left;

    return (uint64_t)((int64_t)ticks * HF_CYCLES_PER_TICK + slew);
}

void clock_add_shift(int32_t cycles)
{
    shift += cycles;
}

void clock_check_backlog(uint32_t ticks)
{
    if (ticks > HF_PERIOD_TICKS + 1u) {
        supervisor_report_now(INCIDENT_TICKS_MISSED, (uint64_t)(ticks - 1u) * HF_CYCLES_PER_TICK);
    }
}

bool clock_systick_is_intact(uint32_t control, uint32_t reload)
{
    return (control & SYST_CSR_RUNNING) == SYST_CSR_RUNNING && SYST_RVR == reload &&
           SYST_CVR < HF_CYCLES_PER_TICK + (uint32_t)LARGEST_STEP;
}
