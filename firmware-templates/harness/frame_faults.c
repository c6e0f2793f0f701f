/*
 * The faults wait in a queue, in the order of their periods. The harness task adds and removes
 * them, and the CAN interrupt applies them. An altered frame goes into the runtime by the driver's
 * own entry, so the runtime does the same work for it as for any other.
 */
#include "frame_faults.h"

#include <stdatomic.h>
#include <string.h>

#include "clock.h"
#include "network.h"
#include "platform.h"
#include "process.h"
#include "record.h"
#include "sync.h"

/* For the period that is being reported, the running one and the next, and a power of two. */
#define CAPACITY (4u * FRAME_FAULTS_PER_PERIOD)

enum { FIELD_KIND, FIELD_PERIOD, FIELD_ID, FIELD_POSITION, LOSS_FIELDS };
enum { FIELD_CLEAR = LOSS_FIELDS, FIELD_FLIP = FIELD_CLEAR + 2 };
enum { BYTE_PERIOD, BYTE_SEQUENCE };

typedef struct {
    uint32_t period;
    uint32_t id;
    uint8_t position; /* a tagged frame's sequence number, or how many bare ones come before it */
    uint8_t seen;     /* bare frames so far */
    bool is_loss;
    atomic_bool is_applied;
    /* The frame's data as two words, of which some bits are cleared, and then some inverted. */
    uint32_t clear[2];
    uint32_t flip[2];
    uint32_t result[2];
} frame_fault_t;

static frame_fault_t queue[CAPACITY];
static atomic_size_t added;
static atomic_size_t removed;

void frame_faults_plan(const uint32_t *fields, size_t count, uint32_t earliest)
{
    if ((count != LOSS_FIELDS && count != FRAME_FAULT_FIELDS) || fields[FIELD_PERIOD] < earliest ||
        added - removed == CAPACITY) {
        return;
    }
    frame_fault_t *fault = &queue[added % CAPACITY];

    *fault = (frame_fault_t){.period = fields[FIELD_PERIOD],
                             .id = fields[FIELD_ID],
                             .position = (uint8_t)fields[FIELD_POSITION],
                             .is_loss = count == LOSS_FIELDS};
    if (!fault->is_loss) {
        memcpy(fault->clear, &fields[FIELD_CLEAR], sizeof fault->clear);
        memcpy(fault->flip, &fields[FIELD_FLIP], sizeof fault->flip);
    }
    added++;
}

/* Call it once for each frame that has the fault's id. */
static bool is_target(frame_fault_t *fault, const can_frame_t *frame)
{
#if HF_HAS_SIGNALS
    for (size_t index = 0; index < hf_process.incoming_count; index++) {
        const hf_incoming_t *message = &hf_process.incoming[index];

        /* Only its time tells a bare frame's period, as network.c explains. */
        if (hf_process.incoming_ids[index] == frame->id && message->framing == HF_BARE) {
            const int64_t cycles =
                (int64_t)platform_frame_time() - clock_shift() - sync_period_start();
            const bool is_next = cycles >= message->earliest[0] + (int64_t)HF_CYCLES_PER_PERIOD;
            const uint32_t period = (uint32_t)sync_period() + (is_next ? 1u : 0u);

            /* A board that waits for its first period also hears the frames of earlier ones. */
            return cycles >= message->earliest[0] && period == fault->period &&
                   fault->seen++ == fault->position;
        }
    }
#endif
    return frame->data[BYTE_PERIOD] == (uint8_t)fault->period &&
           frame->data[BYTE_SEQUENCE] == fault->position;
}

static void pass_on_altered(frame_fault_t *fault, can_frame_t frame)
{
    memcpy(fault->result, frame.data, frame.length);
    for (size_t word = 0; word < 2u; word++) {
        fault->result[word] = (fault->result[word] & ~fault->clear[word]) ^ fault->flip[word];
    }
    memcpy(frame.data, fault->result, sizeof frame.data);
    network_frame_received(&frame, platform_frame_time());
}

bool frame_faults_apply(const can_frame_t *frame)
{
    static bool is_passing_on;
    frame_fault_t *due = NULL;

    for (size_t index = removed; index != added && !is_passing_on; index++) {
        frame_fault_t *fault = &queue[index % CAPACITY];
        if (fault->id == frame->id && is_target(fault, frame)) {
            due = fault;
        }
    }
    if (due == NULL) {
        return false;
    }
    if (!due->is_loss) {
        is_passing_on = true;
        pass_on_altered(due, *frame);
        is_passing_on = false;
    }
    due->is_applied = true;
    return true;
}

void frame_faults_report(uint32_t period)
{
    while (removed != added && queue[removed % CAPACITY].period <= period) {
        /* Once it is out of the queue, the interrupt cannot apply it behind the record's back. */
        const frame_fault_t *fault = &queue[removed++ % CAPACITY];

        if (fault->is_applied) {
            record_writer_t record = record_begin(RECORD_FAULT_APPLIED);
            record_put(&record, fault->period);
            record_put(&record, fault->id);
            record_put(&record, fault->position);
            if (!fault->is_loss) {
                record_put(&record, fault->result[0]);
                record_put(&record, fault->result[1]);
            }
            record_end(&record);
        }
    }
}
