/*
 * A period's inputs are latched a little after it begins, when the hooks before have run. A frame
 * that comes in between is for the next period. So each frame keeps the time at which it ended, and
 * the last one from before the period began is kept beside the newest.
 */
#include "input_frames.h"

#include "clock.h"
#include "cortex_m.h"
#include "process.h"
#include "sync.h"

#define CYCLES_PER_PERIOD ((int64_t)HF_CYCLES_PER_PERIOD)
#define NO_TIME 0 /* no frame has come, or it came before the kernel started */

typedef struct {
    uint64_t data;
    int64_t time; /* counted like sync_period_start() */
} sample_t;

typedef struct {
    sample_t newest;
    sample_t older;
    int64_t latched_until;
} history_t;

static history_t histories[HF_MAX_INPUT_FRAMES];

void hf_input_frame_received(size_t frame, uint64_t data, uint64_t ended)
{
    history_t *history = &histories[frame];
    int64_t time = (int64_t)ended - clock_shift();
    int64_t start = sync_period_start();

    /* Steering the clock must not move a frame into a period that has been latched without it. */
    if (ended != NO_TIME && time <= history->latched_until) {
        time = history->latched_until + 1;
    }
    if (time > start + CYCLES_PER_PERIOD) {
        start += CYCLES_PER_PERIOD; /* the schedule task has not ended its period yet */
    }
    if (history->newest.time <= start) {
        history->older = history->newest;
    }
    history->newest = (sample_t){data, time};
}

hf_latched_t hf_latch(size_t frame)
{
    history_t *history = &histories[frame];
    const int64_t start = sync_period_start();

    const uint32_t mask = interrupts_off();
    const sample_t last = history->newest.time <= start ? history->newest : history->older;
    history->latched_until = start;
    interrupts_restore(mask);

    return (hf_latched_t){last.data, last.time != NO_TIME && last.time > start - CYCLES_PER_PERIOD};
}
