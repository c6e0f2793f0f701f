/*
 * One board leads: it sends references. The others follow: each steers its ticks to its last
 * reading. It corrects only its offset, not its rate, and the holdover in its configuration says for
 * how many periods one reading is good.
 *
 * The board that begins a timeline first sends a run of references, with negative times, so that
 * every board that is listening starts with it. With no standbys that is always the master.
 *
 * Where a fault can stop the master, it and its standbys are time keepers with ranks 0, 1, 2 and so
 * on, each with its own id. Every board runs on by its own clock, so a takeover leaves no gap.
 *
 *   1. A keeper that starts listens first, and joins any timeline that it reads. Only after a long
 *      silence does it begin one.
 *   2. A running keeper leads if it has heard no lower rank for rank + 1 periods. The master leads
 *      as soon as it runs.
 *   3. A leader that reads a lower rank follows it.
 *   4. But of two timelines that are far apart the one that is ahead wins, whatever the ranks. So
 *      a keeper that began its own while it was cut off does not set the others back.
 */
#include "sync.h"

#include "FreeRTOS.h"
#include "task.h"

#include "clock.h"
#include "cortex_m.h"
#include "incident.h"
#include "platform.h"
#include "process.h"
#include "reference.h"

#define CYCLES_PER_PERIOD ((int64_t)HF_CYCLES_PER_PERIOD)
#define START_SPREAD_TICKS ((HF_START_SPREAD_MS * 1000000ull + HF_TICK_NS - 1u) / HF_TICK_NS)

#define OPENING_REFERENCES 16u
/* Enough to slew by half a tick, and for the change to reach the timer. */
#define SETTLING_TICKS (CLOCK_SLEW_DIVISOR / 2u + 3u)

/* All of this is shared with the CAN interrupt. */
static struct {
    bool joined;
    mark_t own; /* the running period, in unsteered cycles: a multiple of the tick */
    reference_t last[HF_MAX_KEEPERS]; /* by rank */

    bool is_leading;
    bool reference_is_due;
    bool has_heard; /* a keeper that it must leave the lead to, since it last looked */
    uint32_t silent_periods;

    bool has_reading;
    reading_t reading;
    bool is_adrift;
    uint32_t correction;
} sync;

static int64_t magnitude(int64_t value)
{
    return value < 0 ? -value : value;
}

static int64_t start_of(mark_t known, uint64_t period)
{
    return known.start + (int32_t)(period - known.period) * CYCLES_PER_PERIOD;
}

static bool has_standbys(void)
{
    return hf_process.sync->keeper_count > 1u;
}

static bool is_keeper(void)
{
    return hf_process.sync->rank < hf_process.sync->keeper_count;
}

/* Leading */

/* A board that has followed another passes on the time that it has steered to. */
static mark_t steered_period(void)
{
    return (mark_t){sync.own.period, sync.own.start + clock_shift() + clock_slew_left()};
}

/* The first reference has no time, but it may have half of the period's number. */
static void begin_leading(void)
{
    sync.is_leading = true;
    sync.last[hf_process.sync->rank].is_timed = false;
    sync.last[hf_process.sync->rank].sent_in = steered_period();
}

static void send_reference(void)
{
    const hf_sync_t *config = hf_process.sync;
    can_frame_t frame = {.id = config->keeper_ids[config->rank], .length = REFERENCE_LENGTH};

    const uint32_t mask = interrupts_off();
    hf_reference_write(&sync.last[config->rank], steered_period(), frame.data);
    interrupts_restore(mask);
    board_can_send_reference(&frame);
}

void sync_reference_sent(uint64_t ended)
{
    sync.last[hf_process.sync->rank].end = (int64_t)ended;
    sync.last[hf_process.sync->rank].is_timed = true;
}

void sync_spare_moment(void)
{
    if (sync.reference_is_due && sync.is_leading) {
        sync.reference_is_due = false;
        send_reference();
    }
}

/* Following */

static int64_t age_of_reading(void)
{
    return sync.own.start + clock_shift() - sync.reading.taken_at;
}

/*
 * Rules 3 and 4. The limits overlap, so that one of two leaders gives way even if they measure the
 * distance a little differently. A board with nothing else to follow takes what there is.
 */
static bool is_to_be_followed(uint32_t rank, mark_t other)
{
    const hf_sync_t *config = hf_process.sync;
    const int64_t ahead_by = sync.own.start + clock_shift() - start_of(other, sync.own.period);

    if (sync.is_leading && rank > config->rank) {
        return ahead_by > CYCLES_PER_PERIOD / 4;
    }
    if (has_standbys() && ahead_by < -CYCLES_PER_PERIOD / 2) {
        return !sync.is_leading && age_of_reading() > config->listening * CYCLES_PER_PERIOD;
    }
    return true;
}

static void follow_reading(uint32_t rank)
{
    const int64_t target = start_of(sync.reading.mark, sync.own.period) - sync.own.start;
    const int64_t error = magnitude(target - clock_shift());

    if (error > sync.correction) {
        sync.correction = error < UINT32_MAX ? (uint32_t)error : UINT32_MAX;
    }
    sync.is_adrift = error > CYCLES_PER_PERIOD / 2;
    if (!sync.is_adrift) {
        clock_steer(target);
    }
    if (sync.is_adrift || rank < hf_process.sync->rank) {
        sync.is_leading = false;
    }
}

/* Keepers come and go, so after a pause the next count does not prove that none was missed. */
static void forget_if_old(reference_t *last, int64_t now)
{
    const int64_t gap = (int64_t)hf_process.sync->opening_gap * HF_CYCLES_PER_TICK;

    if (has_standbys() && now - last->end > 2 * (CYCLES_PER_PERIOD + gap)) {
        last->is_timed = false;
    }
}

/* That of the keeper that sends `id`, or keeper_count. */
static uint32_t rank_of(uint32_t id)
{
    uint32_t rank = 0;
    while (rank < hf_process.sync->keeper_count && hf_process.sync->keeper_ids[rank] != id) {
        rank++;
    }
    return rank;
}

bool sync_is_reference(uint32_t id)
{
    const hf_sync_t *config = hf_process.sync;
    if (config == NULL) {
        return false;
    }
    const uint32_t rank = rank_of(id);
    return rank < config->keeper_count && rank != config->rank;
}

void sync_reference_received(const can_frame_t *frame, uint64_t ended)
{
    const uint32_t rank = rank_of(frame->id);
    reading_t reading;

    if (frame->length != REFERENCE_LENGTH) {
        incident_note(INCIDENT_BAD_FRAME, frame->id, 0);
        return;
    }
    const uint32_t mask = interrupts_off();
    if (!sync.joined || rank < hf_process.sync->rank) {
        sync.has_heard = true;
    }
    forget_if_old(&sync.last[rank], (int64_t)ended);
    if (hf_reference_read(&sync.last[rank], frame->data, (int64_t)ended, &reading) &&
        (!sync.joined || is_to_be_followed(rank, reading.mark))) {
        sync.reading = reading;
        sync.has_reading = true;
        if (sync.joined) {
            follow_reading(rank);
        }
    }
    interrupts_restore(mask);
}

/* Joining. Interrupts are masked, except while the task sleeps. */

static void begin_at(uint64_t period, uint64_t tick)
{
    sync.own = (mark_t){period, (int64_t)tick * HF_CYCLES_PER_TICK};
    sync.joined = true;
}

static period_start_t first_period(void)
{
    const uint64_t tick = (uint64_t)sync.own.start / HF_CYCLES_PER_TICK;
    return (period_start_t){(uint32_t)sync.own.period, (uint32_t)(configINITIAL_TICK_COUNT + tick)};
}

/* Rule 1. Each rank waits longer, so boards that get power together leave the start to the first. */
static bool has_listened_enough(uint64_t silent_ticks)
{
    const hf_sync_t *config = hf_process.sync;
    const uint64_t spread = has_standbys() ? (config->rank + 1u) * START_SPREAD_TICKS : 0u;

    return is_keeper() && silent_ticks >= (uint64_t)config->listening * HF_PERIOD_TICKS + spread;
}

/* Returns whether it has got a reading. If not, it is for this board to begin a timeline. */
static bool listen(uint32_t mask)
{
    uint64_t silent_ticks = 0;

    sync.joined = sync.is_leading = sync.has_reading = sync.is_adrift = false;
    for (size_t rank = 0; rank < HF_MAX_KEEPERS; rank++) {
        sync.last[rank].is_timed = false; /* a frame from before the kernel started has no time */
    }
    while (!sync.has_reading && !has_listened_enough(silent_ticks)) {
        sync.has_heard = false;
        interrupts_restore(mask);
        vTaskDelay(hf_process.sync->opening_gap);
        (void)interrupts_off();
        silent_ticks = sync.has_heard ? 0u : silent_ticks + hf_process.sync->opening_gap;
    }
    return sync.has_reading;
}

/* Returns false if another keeper turns out to have a better claim. */
static bool begin_timeline(uint32_t period, uint32_t mask)
{
    const uint32_t gap = hf_process.sync->opening_gap;
    const uint64_t tick = (uint64_t)((int64_t)platform_now() - clock_shift()) / HF_CYCLES_PER_TICK;
    TickType_t woken = xTaskGetTickCount();

    begin_at(period, tick + OPENING_REFERENCES * gap + SETTLING_TICKS + 1u);
    begin_leading();
    for (uint32_t sent = 0; sent < OPENING_REFERENCES && sync.is_leading; sent++) {
        interrupts_restore(mask);
        send_reference();
        (void)xTaskDelayUntil(&woken, gap);
        (void)interrupts_off();
    }
    return sync.is_leading;
}

static void join_timeline(void)
{
    const mark_t known = sync.reading.mark;
    int64_t earliest = (int64_t)platform_now() + (int64_t)SETTLING_TICKS * HF_CYCLES_PER_TICK;
    uint64_t period = known.period;

    /* A board that comes back must not miss the first frames of a peer whose clock is ahead. */
    if (HF_CAN_STOP && known.start <= sync.reading.taken_at) {
        earliest += (int64_t)hf_process.sync->skew;
    }
    while (start_of(known, period) < earliest) {
        period++;
    }
    const int64_t unsteered = start_of(known, period) - clock_shift();
    begin_at(period, (uint64_t)(unsteered + HF_CYCLES_PER_TICK / 2u) / HF_CYCLES_PER_TICK);
    clock_steer(start_of(known, period) - sync.own.start);
}

static void find_timeline(uint32_t proposed, uint32_t mask)
{
    while (!listen(mask)) {
        if (begin_timeline(proposed, mask)) {
            return;
        }
    }
    join_timeline();
}

period_start_t sync_join(uint32_t proposed)
{
    const uint32_t mask = interrupts_off();
    if (hf_process.sync == NULL) {
        begin_at(proposed, 0);
    } else {
        find_timeline(proposed, mask);
    }
    interrupts_restore(mask);
    return first_period();
}

period_start_t sync_postpone(uint32_t periods)
{
    const uint32_t mask = interrupts_off();
    sync.own = (mark_t){sync.own.period + periods, sync.own.start + periods * CYCLES_PER_PERIOD};
    interrupts_restore(mask);
    return first_period();
}

/* Running */

uint64_t sync_period(void)
{
    return sync.own.period;
}

int64_t sync_period_start(void)
{
    return sync.own.start;
}

/* A correction that is still under way is an error in the coming period too. */
static void restart_correction(void)
{
    sync.correction = (uint32_t)magnitude(clock_slew_left());
}

void sync_begin_first_period(void)
{
    const uint32_t mask = interrupts_off();
    if (hf_process.sync != NULL && hf_process.sync->is_master && !sync.is_leading) {
        begin_leading();
    }
    sync.reference_is_due = true;
    sync.silent_periods = 0;
    restart_correction();
    interrupts_restore(mask);
}

static void check_step(const hf_sync_t *config)
{
    if (!sync.is_leading && age_of_reading() > config->holdover * CYCLES_PER_PERIOD) {
        incident_note(INCIDENT_NO_REFERENCE, 0, (uint64_t)age_of_reading());
    } else if (sync.has_reading && sync.correction > config->skew) {
        incident_note(INCIDENT_CLOCK_ERROR, 0, sync.correction);
    }
}

/* Rule 2. */
static void take_over_if_due(const hf_sync_t *config)
{
    sync.silent_periods = sync.has_heard ? 0u : sync.silent_periods + 1u;
    sync.has_heard = false;
    if (is_keeper() && !sync.is_leading && sync.silent_periods > config->rank) {
        begin_leading();
    }
}

bool sync_end_period(uint32_t *correction)
{
    const hf_sync_t *config = hf_process.sync;
    const uint32_t mask = interrupts_off();

    sync.own = (mark_t){sync.own.period + 1u, sync.own.start + CYCLES_PER_PERIOD};
    if (config != NULL) {
        check_step(config);
        take_over_if_due(config);
        sync.reference_is_due = (uint32_t)sync.own.period % config->interval == 0u;
    }
    *correction = sync.correction;
    restart_correction();
    const bool in_step = !sync.is_adrift;
    interrupts_restore(mask);
    return in_step;
}
