/*
 * The master cannot know when a frame will win the bus, so each reference tells of the one before:
 *
 *   byte 0     a count of references
 *   bytes 1-4  a period's number
 *   bytes 5-7  how many microseconds after that period's start the previous reference ended
 *
 * A follower that saw both knows when the period began on its own clock, and steers its ticks to
 * match. It corrects only its offset, not its rate: the holdover in its configuration says for how
 * many periods one reading is good.
 *
 * Before its first period the master sends a run of references, with negative times, so that every
 * follower that is listening starts with it.
 *
 * Slower actions would lose their phase when a number of 32 bits wraps. So in a model that has any,
 * two references in a row carry 48 bits, which last for centuries. Bytes 1-2 are then bits 0-15,
 * and bytes 3-4 are bits 16-31 if the count is even and bits 32-47 if it is odd.
 */
#include "sync.h"

#include "FreeRTOS.h"
#include "task.h"

#include "clock.h"
#include "cortex_m.h"
#include "incident.h"
#include "platform.h"
#include "process.h"

enum { BYTE_COUNT = 0, BYTE_PERIOD = 1, BYTE_MICROS = 5, REFERENCE_LENGTH = 8 };

#define MICROS_UNKNOWN (-0x800000)
#define MICROS_MAX 0x7FFFFF
#define CYCLES_PER_MICRO ((int32_t)(BOARD_CPU_HZ / 1000000u))
#define CYCLES_PER_PERIOD ((int64_t)HF_CYCLES_PER_PERIOD)

#define OPENING_REFERENCES 16u
/* Enough to slew by half a tick, and for the change to reach the timer. */
#define SETTLING_TICKS (CLOCK_SLEW_DIVISOR / 2u + 3u)

_Static_assert(BOARD_CPU_HZ % 1000000u == 0u, "references count whole microseconds");

/* A period, and the cycle at which it begins. */
typedef struct {
    uint64_t period;
    int64_t start;
} mark_t;

/* All of this is shared with the CAN interrupt. */
static struct {
    bool joined;
    mark_t own;     /* the running period, in unsteered cycles: a multiple of the tick */
    uint8_t count;  /* of the last reference */
    bool last_is_timed;
    int64_t last_end;

    bool reference_is_due; /* the master's */
    mark_t last_sent_in;

    uint32_t last_period_field; /* a follower's */
    bool has_reading;
    mark_t reading;
    int64_t read_at;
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

static void put_bytes(uint8_t *bytes, size_t count, uint32_t value)
{
    for (size_t index = 0; index < count; index++) {
        bytes[index] = (uint8_t)(value >> (8u * index));
    }
}

static uint32_t get_bytes(const uint8_t *bytes, size_t count)
{
    uint32_t value = 0;
    while (count-- > 0u) {
        value = value << 8 | bytes[count];
    }
    return value;
}

static uint32_t encode_period(uint64_t period, uint8_t count)
{
    if (HF_HAS_SLOWER_ACTIONS && count % 2u != 0u) {
        return (uint32_t)(period >> 32) << 16 | (uint16_t)period;
    }
    return (uint32_t)period;
}

/* `earlier` is the field of the reference before, whose number may lack a carry that this has. */
static uint64_t decode_period(uint32_t field, uint32_t earlier, uint8_t count)
{
    if (!HF_HAS_SLOWER_ACTIONS) {
        return field;
    }
    const bool low_has_wrapped = (uint16_t)field < (uint16_t)earlier;
    if (count % 2u != 0u) {
        const uint32_t middle = (earlier >> 16) + (low_has_wrapped ? 1u : 0u);
        return (uint64_t)(field >> 16) << 32 | middle << 16 | (uint16_t)field;
    }
    const uint32_t high = (earlier >> 16) + (low_has_wrapped && field >> 16 == 0u ? 1u : 0u);
    return (uint64_t)high << 32 | field;
}

static void send_reference(void)
{
    can_frame_t frame = {.id = hf_process.sync->id, .length = REFERENCE_LENGTH};

    const uint32_t mask = interrupts_off();
    const int64_t cycles = sync.last_end - sync.last_sent_in.start;
    const bool is_known =
        sync.last_is_timed && magnitude(cycles) < (int64_t)MICROS_MAX * CYCLES_PER_MICRO;
    frame.data[BYTE_COUNT] = ++sync.count;
    put_bytes(&frame.data[BYTE_PERIOD], 4, encode_period(sync.last_sent_in.period, sync.count));
    sync.last_sent_in = sync.own;
    sync.last_is_timed = false;
    interrupts_restore(mask);

    const int32_t micros = is_known ? (int32_t)cycles / CYCLES_PER_MICRO : MICROS_UNKNOWN;
    put_bytes(&frame.data[BYTE_MICROS], 3, (uint32_t)micros);
    board_can_send_reference(&frame);
}

void sync_reference_sent(uint64_t ended)
{
    sync.last_end = (int64_t)ended;
    sync.last_is_timed = true;
}

void sync_spare_moment(void)
{
    if (sync.reference_is_due) {
        sync.reference_is_due = false;
        send_reference();
    }
}

static void follow_reading(void)
{
    const int64_t target = start_of(sync.reading, sync.own.period) - sync.own.start;
    const int64_t error = magnitude(target - clock_shift());

    if (error > sync.correction) {
        sync.correction = error < UINT32_MAX ? (uint32_t)error : UINT32_MAX;
    }
    sync.is_adrift = error > CYCLES_PER_PERIOD / 2;
    if (!sync.is_adrift) {
        clock_steer(target);
    }
}

void sync_reference_received(const can_frame_t *frame, uint64_t ended)
{
    const uint8_t count = frame->data[BYTE_COUNT];
    const uint32_t period_field = get_bytes(&frame->data[BYTE_PERIOD], 4);
    const uint32_t raw_micros = get_bytes(&frame->data[BYTE_MICROS], 3);
    const int32_t micros = (int32_t)(raw_micros ^ 0x800000u) - 0x800000;

    if (frame->length != REFERENCE_LENGTH) {
        incident_note(INCIDENT_BAD_FRAME, frame->id, 0);
        return;
    }
    const uint32_t mask = interrupts_off();
    if (sync.last_is_timed && count == (uint8_t)(sync.count + 1u) && micros != MICROS_UNKNOWN) {
        sync.reading.period = decode_period(period_field, sync.last_period_field, count);
        sync.reading.start = sync.last_end - (int64_t)micros * CYCLES_PER_MICRO;
        sync.read_at = sync.last_end;
        sync.has_reading = true;
        if (sync.joined) {
            follow_reading();
        }
    }
    sync.count = count;
    sync.last_period_field = period_field;
    sync.last_end = (int64_t)ended;
    sync.last_is_timed = true;
    interrupts_restore(mask);
}

static period_start_t begin_at(uint64_t period, uint64_t tick)
{
    sync.own = (mark_t){period, (int64_t)tick * HF_CYCLES_PER_TICK};
    sync.joined = true;
    return (period_start_t){(uint32_t)period, (uint32_t)(configINITIAL_TICK_COUNT + tick)};
}

static period_start_t lead(uint32_t period)
{
    const uint32_t gap = hf_process.sync->opening_gap;
    const period_start_t start = begin_at(period, OPENING_REFERENCES * gap + SETTLING_TICKS + 1u);
    TickType_t woken = configINITIAL_TICK_COUNT;

    if (HF_HAS_SLOWER_ACTIONS) {
        sync.last_sent_in = sync.own; /* the first reference has no time, but half of the number */
    }
    for (uint32_t sent = 0; sent < OPENING_REFERENCES; sent++) {
        send_reference();
        (void)xTaskDelayUntil(&woken, gap);
    }
    sync.reference_is_due = true;
    return start;
}

static period_start_t follow(void)
{
    uint32_t mask = interrupts_off();
    /* A frame from before the kernel started has no time. */
    sync.joined = sync.has_reading = sync.last_is_timed = sync.is_adrift = false;
    while (!sync.has_reading) {
        interrupts_restore(mask);
        vTaskDelay(hf_process.sync->opening_gap);
        mask = interrupts_off();
    }

    const int64_t earliest = (int64_t)platform_now() + (int64_t)SETTLING_TICKS * HF_CYCLES_PER_TICK;
    uint64_t period = sync.reading.period;
    while (start_of(sync.reading, period) < earliest) {
        period++;
    }
    const int64_t unsteered = start_of(sync.reading, period) - clock_shift();
    const uint64_t tick = (uint64_t)(unsteered + HF_CYCLES_PER_TICK / 2u) / HF_CYCLES_PER_TICK;
    const period_start_t start = begin_at(period, tick);
    clock_steer(start_of(sync.reading, period) - sync.own.start);
    interrupts_restore(mask);
    return start;
}

period_start_t sync_join(uint32_t proposed)
{
    if (hf_process.sync == NULL) {
        return begin_at(proposed, 0);
    }
    return hf_process.sync->is_master ? lead(proposed) : follow();
}

period_start_t sync_postpone(uint32_t periods)
{
    const uint32_t mask = interrupts_off();
    const uint64_t period = sync.own.period + periods;
    const period_start_t start =
        begin_at(period, (uint64_t)start_of(sync.own, period) / HF_CYCLES_PER_TICK);
    interrupts_restore(mask);
    return start;
}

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
    restart_correction();
    interrupts_restore(mask);
}

static void check_step(const hf_sync_t *config)
{
    const int64_t age = sync.own.start + clock_shift() - sync.read_at;

    if (age > config->holdover * CYCLES_PER_PERIOD) {
        incident_note(INCIDENT_NO_REFERENCE, 0, (uint64_t)age);
    } else if (sync.correction > config->skew) {
        incident_note(INCIDENT_CLOCK_ERROR, 0, sync.correction);
    }
}

bool sync_end_period(uint32_t *correction)
{
    const hf_sync_t *config = hf_process.sync;
    const uint32_t mask = interrupts_off();

    sync.own = (mark_t){sync.own.period + 1u, sync.own.start + CYCLES_PER_PERIOD};
    if (config != NULL && config->is_master) {
        sync.reference_is_due = (uint32_t)sync.own.period % config->interval == 0u;
    } else if (config != NULL) {
        check_step(config);
    }
    *correction = sync.correction;
    restart_correction();
    const bool in_step = !sync.is_adrift;
    interrupts_restore(mask);
    return in_step;
}
