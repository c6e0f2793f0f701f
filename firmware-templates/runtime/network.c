/*
 * A frame's data is the low byte of its period's number, a sequence number that tells the sends
 * of one message apart, and the value, least significant byte first.
 *
 * A sender's clock may be ahead of ours, so a frame can arrive before its period begins here.
 * There are two inboxes for that reason: one for this period and one for the next.
 */
#include "network.h"

#include <string.h>

#include "cortex_m.h"
#include "incident.h"
#include "process.h"
#include "sync.h"

enum { BYTE_PERIOD, BYTE_SEQUENCE, BYTE_VALUE };

typedef struct {
    /* Between two actions only a variable's last delivery can be seen, so one value is enough. */
    struct {
        uint32_t raw;
        bool full;
    } letters[HF_MAX_DESTINATIONS];
    bool any_full;
    uint16_t next_sequence[HF_MAX_INCOMING];
    uint32_t latest_release; /* of the actions that have started: frames due by then are late */
    traffic_t traffic;
} inbox_t;

static inbox_t inboxes[2];
static uint8_t period_tag = UINT8_MAX; /* period 0 is next */

static inbox_t *inbox_of(uint8_t tag)
{
    return &inboxes[tag % 2u];
}

void network_start(void)
{
    if (hf_process.can_timing != NULL) {
        board_can_start(hf_process.can_timing, hf_process.incoming_ids,
                        hf_process.incoming_id_count);
    }
}

void network_forget(void)
{
    const uint32_t mask = interrupts_off();
    memset(inboxes, 0, sizeof inboxes);
    interrupts_restore(mask);
}

void network_prepare_for(uint32_t period)
{
    const uint32_t mask = interrupts_off();
    if (period_tag != (uint8_t)(period - 1u)) {
        period_tag = (uint8_t)(period - 1u);
        network_forget();
    }
    interrupts_restore(mask);
}

void network_send(size_t slot, uint32_t raw)
{
    const hf_outgoing_t *outgoing = &hf_process.outgoing[slot];
    can_frame_t frame = {.id = outgoing->id, .length = outgoing->length};

    frame.data[BYTE_PERIOD] = period_tag;
    frame.data[BYTE_SEQUENCE] = outgoing->sequence;
    for (size_t byte = BYTE_VALUE; byte < frame.length; byte++) {
        frame.data[byte] = (uint8_t)raw;
        raw >>= 8;
    }
    if (!board_can_send(slot, &frame)) {
        incident_note(INCIDENT_FRAME_STUCK, frame.id, 0);
    }
    inbox_of(period_tag)->traffic.sent++;
}

static uint32_t value_of(const can_frame_t *frame)
{
    uint32_t raw = 0;
    for (size_t byte = frame->length; byte > BYTE_VALUE; byte--) {
        raw = raw << 8 | frame->data[byte - 1u];
    }
    return raw;
}

static void accept(size_t index, const can_frame_t *frame)
{
    const hf_incoming_t *message = &hf_process.incoming[index];
    const uint8_t tag = frame->data[BYTE_PERIOD];
    const uint8_t sequence = frame->data[BYTE_SEQUENCE];
    inbox_t *inbox = inbox_of(tag);

    if (frame->length != message->length || sequence >= message->sends) {
        incident_note(INCIDENT_BAD_FRAME, frame->id, 0);
    } else if ((uint8_t)(tag - period_tag) > 1u) {
        incident_note(INCIDENT_LATE_FRAME, frame->id, 0);
    } else if (sequence + 1u == inbox->next_sequence[index]) {
        /* CAN repeats a frame after an error in its last bit. The first copy has counted. */
    } else if (sequence < inbox->next_sequence[index] ||
               message->due[sequence] <= inbox->latest_release) {
        incident_note(INCIDENT_LATE_FRAME, frame->id, 0);
    } else {
        inbox->letters[message->destination].raw = value_of(frame);
        inbox->letters[message->destination].full = true;
        inbox->any_full = true;
        inbox->next_sequence[index] = (uint16_t)(sequence + 1u);
        inbox->traffic.accepted++;
    }
}

void network_frame_received(const can_frame_t *frame, uint64_t ended)
{
    if (hf_process.sync != NULL && !hf_process.sync->is_master &&
        frame->id == hf_process.sync->id) {
        sync_reference_received(frame, ended);
        return;
    }
    for (size_t index = 0; index < hf_process.incoming_count; index++) {
        if (hf_process.incoming_ids[index] == frame->id) {
            accept(index, frame);
            return;
        }
    }
}

/* Call it with interrupts masked. */
static void empty_into_process(inbox_t *inbox)
{
    if (!inbox->any_full) {
        return;
    }
    for (size_t destination = 0; destination < hf_process.destination_count; destination++) {
        if (inbox->letters[destination].full) {
            inbox->letters[destination].full = false;
            process_deliver(destination, inbox->letters[destination].raw);
        }
    }
    inbox->any_full = false;
}

void network_deliver(uint32_t release)
{
    const uint32_t mask = interrupts_off();
    inbox_t *inbox = inbox_of(period_tag);
    empty_into_process(inbox);
    if (release > inbox->latest_release) {
        inbox->latest_release = release;
    }
    interrupts_restore(mask);
}

void network_skip_period(void)
{
    const uint32_t mask = interrupts_off();
    memset(inbox_of(period_tag), 0, sizeof(inbox_t));
    period_tag++;
    interrupts_restore(mask);
}

traffic_t network_end_period(void)
{
    const uint32_t mask = interrupts_off();
    inbox_t *inbox = inbox_of(period_tag);
    empty_into_process(inbox);
    const traffic_t traffic = inbox->traffic;
    network_skip_period();
    interrupts_restore(mask);
    return traffic;
}
