/*
 * A tagged frame's data is the low byte of its period's number, a sequence number that tells the
 * sends of one message apart, and the value, least significant byte first.
 *
 * A bare frame has only its signals, so the time at which it ends must tell its period. On our
 * clock that is between `first release - clock_skew` and `last deadline + wcmtt + clock_skew`, and
 * the model keeps this span shorter than a period. So each span's start divides two periods.
 *
 * A sender's clock may be ahead of ours, so a frame can arrive before its period begins here.
 * There are two inboxes for that reason: one for this period and one for the next.
 */
#include "network.h"

#include <string.h>

#include "clock.h"
#include "cortex_m.h"
#include "incident.h"
#include "input_frames.h"
#include "process.h"
#include "supervisor.h"
#include "sync.h"

enum { BYTE_PERIOD, BYTE_SEQUENCE, BYTE_VALUE };

typedef struct {
    /* Between two actions only a variable's last delivery can be seen, so one value is enough. */
    struct {
        hf_payload_t raw;
        bool full;
    } letters[HF_MAX_DESTINATIONS];
    bool any_full;
    uint16_t next_sequence[HF_MAX_INCOMING]; /* 0 until a frame has been accepted */
    uint32_t latest_release; /* of the actions that have started: frames due by then are late */
    traffic_t traffic;
} inbox_t;

static inbox_t inboxes[2];
static uint8_t period_tag = UINT8_MAX; /* period 0 is next */
#if HF_HAS_SIGNALS
static bool knows_the_time;
#endif
#if HF_WITHDRAWS_FRAMES
static size_t expired; /* how many of the expiries have passed in this period */
#endif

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
#if HF_HAS_SIGNALS
    knows_the_time = false;
#endif
    interrupts_restore(mask);
}

void network_prepare_for(uint32_t period)
{
    const uint32_t mask = interrupts_off();
    if (period_tag != (uint8_t)(period - 1u)) {
        period_tag = (uint8_t)(period - 1u);
        network_forget();
    }
#if HF_HAS_SIGNALS
    knows_the_time = true;
#endif
    interrupts_restore(mask);
}

static size_t header_length(uint8_t framing)
{
    return HF_HAS_SIGNALS && framing != HF_TAGGED ? 0u : BYTE_VALUE;
}

void network_send(size_t slot, hf_payload_t raw)
{
    const hf_outgoing_t *outgoing = &hf_process.outgoing[slot];
    can_frame_t frame = {.id = outgoing->id, .length = outgoing->length};
    const size_t header = header_length(outgoing->framing);

    if (header != 0u) {
        frame.data[BYTE_PERIOD] = period_tag;
        frame.data[BYTE_SEQUENCE] = outgoing->sequence;
    }
    for (size_t byte = header; byte < frame.length; byte++) {
        frame.data[byte] = (uint8_t)raw;
        raw >>= 8;
    }
    if (!board_can_send(slot, &frame)) {
        incident_note(INCIDENT_FRAME_STUCK, frame.id, 0);
    }
    inbox_of(period_tag)->traffic.sent++;
}

#if HF_WITHDRAWS_FRAMES
uint32_t network_next_expiry(void)
{
    return expired < hf_process.expiry_count ? hf_process.expiries[expired].tick : UINT32_MAX;
}

void network_withdraw_expired(void)
{
    const size_t slot = hf_process.expiries[expired++].slot;

    if (board_can_cancel(slot) && !hf_process.may_be_alone) {
        incident_note(INCIDENT_FRAME_STUCK, hf_process.outgoing[slot].id, 0);
    }
}
#endif

static hf_payload_t payload_of(const hf_incoming_t *message, const can_frame_t *frame)
{
    hf_payload_t raw = 0;
    for (size_t byte = frame->length; byte > header_length(message->framing); byte--) {
        raw = raw << 8 | frame->data[byte - 1u];
    }
    return raw;
}

static void accept(inbox_t *inbox, size_t index, size_t sequence, hf_payload_t raw)
{
    const size_t destination = hf_process.incoming[index].destination;

    inbox->letters[destination].raw = raw;
    inbox->letters[destination].full = true;
    inbox->any_full = true;
    inbox->next_sequence[index] = (uint16_t)(sequence + 1u);
    inbox->traffic.accepted++;
}

static void receive_tagged(size_t index, const can_frame_t *frame)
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
        accept(inbox, index, sequence, payload_of(message, frame));
    }
}

#if HF_HAS_SIGNALS
/* Whether some send can have made a frame that ends so many `cycles` into the period, in time. */
static bool is_in_time(const hf_incoming_t *message, const inbox_t *inbox, int64_t cycles)
{
    for (size_t send = 0; send < message->sends && message->earliest[send] <= cycles; send++) {
        if (message->due[send] > inbox->latest_release) {
            return true;
        }
    }
    return false;
}

static void receive_bare(size_t index, const can_frame_t *frame, uint64_t ended)
{
    const hf_incoming_t *message = &hf_process.incoming[index];
    const hf_payload_t raw = payload_of(message, frame);
    const int64_t next_span = message->earliest[0] + (int64_t)HF_CYCLES_PER_PERIOD;
    int64_t cycles = (int64_t)ended - clock_shift() - sync_period_start();
    uint8_t tag = (uint8_t)sync_period();

    if (cycles >= next_span) {
        cycles -= (int64_t)HF_CYCLES_PER_PERIOD;
        tag++;
    }
    inbox_t *inbox = inbox_of(tag);
    const bool has_an_inbox = cycles < next_span && (uint8_t)(tag - period_tag) <= 1u;
    /* Nothing else writes its variables, so a repeat changes nothing, however late it is. */
    const bool is_repeat =
        inbox->next_sequence[index] != 0u && inbox->letters[message->destination].raw == raw;

    if (has_an_inbox && (is_repeat || is_in_time(message, inbox, cycles))) {
        accept(inbox, index, 0, raw);
    } else {
        incident_note(INCIDENT_LATE_FRAME, frame->id, 0);
    }
}
#endif

static void receive(size_t index, const can_frame_t *frame, uint64_t ended)
{
#if HF_HAS_SIGNALS
    const hf_incoming_t *message = &hf_process.incoming[index];

    if (message->framing == HF_TAGGED) {
        receive_tagged(index, frame);
    } else if (frame->length != message->length) {
        incident_note(INCIDENT_BAD_FRAME, frame->id, 0);
    } else if (message->framing == HF_INPUT_FRAME) {
        hf_input_frame_received(message->destination, payload_of(message, frame), ended);
    } else if (knows_the_time) {
        receive_bare(index, frame, ended);
    }
#else
    (void)ended;
    receive_tagged(index, frame);
#endif
}

void network_frame_received(const can_frame_t *frame, uint64_t ended)
{
    if (supervisor_takes_frame(frame)) {
        return;
    }
    if (sync_is_reference(frame->id)) {
        sync_reference_received(frame, ended);
        return;
    }
    for (size_t index = 0; index < hf_process.incoming_count; index++) {
        if (hf_process.incoming_ids[index] == frame->id) {
            receive(index, frame, ended);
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
#if HF_WITHDRAWS_FRAMES
    expired = 0;
#endif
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
