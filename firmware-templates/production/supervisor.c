/*
 * In production nothing is reported, and inputs are what their hooks say. The watchdog starts with
 * the first period, because a follower may have to wait any time for its master.
 */
#include "supervisor.h"

#include "cortex_m.h"
#include "process.h"

/* Half a period more, so that the last one allowed has ended however the clock is steered. */
#define TIMEOUT_CYCLES \
    (HF_CYCLES(HF_TICK_NS) * HF_PERIOD_TICKS * (2u * HF_WATCHDOG_PERIODS + 1u) / 2u)

_Static_assert(TIMEOUT_CYCLES <= UINT32_MAX, "the watchdog counts in 32 bits");

void supervisor_init(void)
{
}

/*
 * Boards that get power together are not ready together, and a follower must not miss period 0.
 * A master that has standbys waits in sync.c instead, where it can join them if they are running.
 */
uint32_t supervisor_start(reset_cause_t cause)
{
    const hf_sync_t *sync = hf_process.sync;

    if (cause == RESET_EXTERNAL && sync != NULL && sync->is_master && sync->keeper_count == 1u) {
        for (uint32_t left = HF_START_DELAY_MS; left > 0u; left--) {
            delay_cycles(BOARD_CPU_HZ / 1000u);
        }
    }
    return 0;
}

bool supervisor_takes_frame(const can_frame_t *frame)
{
    (void)frame;
    return false;
}

void supervisor_begin_period(uint32_t period)
{
    static bool is_watching;

    (void)period;
    if (!is_watching) {
        is_watching = true;
        board_watchdog_start((uint32_t)TIMEOUT_CYCLES);
    }
}

void supervisor_end_period(const period_summary_t *summary)
{
    if (summary->is_complete) {
        board_watchdog_feed();
    }
}

uint32_t supervisor_joining(uint32_t period)
{
    (void)period;
    return 0;
}

bool supervisor_wants_stop(size_t actions, uint32_t *tick)
{
    (void)actions;
    *tick = 0;
    return false;
}

void supervisor_stopped(const period_summary_t *summary)
{
    (void)summary;
}

uint32_t hf_input(size_t index, uint32_t sensed)
{
    (void)index;
    return sensed;
}

void hf_note_call(const uint32_t *words, size_t count)
{
    (void)words;
    (void)count;
}

void supervisor_note_time(size_t action, uint64_t cycles)
{
    (void)action;
    (void)cycles;
}

void supervisor_report_now(incident_kind_t kind, uint64_t cycles)
{
    (void)kind;
    (void)cycles;
}

/* The halt that follows starves the watchdog. */
void supervisor_report_fatal(fatal_kind_t kind, const uint32_t *numbers, size_t count,
                             const char *text)
{
    (void)kind;
    (void)numbers;
    (void)count;
    (void)text;
}
