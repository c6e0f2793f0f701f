#include "ping.h"

#include <stdatomic.h>

#include "network.h"
#include "process.h"
#include "record.h"

/* The two least urgent ids. An answer repeats the one data byte of its ping. */
#define PING_ID (CAN_ID_EXTENDED | 0x1FFFFFFFu)
#define ANSWER_ID (CAN_ID_EXTENDED | 0x1FFFFFFEu)

static atomic_bool is_answering;
static atomic_bool answer_is_due;
static _Atomic uint8_t ping_number;

void ping_set_answering(bool on)
{
    static const uint32_t ids[] = {PING_ID};

    is_answering = on;
    if (on && hf_process.can_timing != NULL) {
        board_can_start(hf_process.can_timing, ids, 1);
    } else {
        network_start();
    }
    record_writer_t record = record_begin(RECORD_PING);
    record_put(&record, on ? 1u : 0u);
    record_end(&record);
}

bool ping_takes_frame(const can_frame_t *frame)
{
    if (!is_answering) {
        return false;
    }
    if (frame->id == PING_ID) {
        ping_number = frame->data[0];
        answer_is_due = true;
    }
    return true;
}

void ping_answer(void)
{
    if (answer_is_due) {
        answer_is_due = false;
        const can_frame_t answer = {.id = ANSWER_ID, .length = 1, .data = {ping_number}};
        (void)board_can_send(0, &answer);
    }
}
