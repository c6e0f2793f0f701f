/* network.c with a generated receiver. Frames of `m` are due at tick 40. */
#include <assert.h>
#include <stdio.h>

#include "incident.h"
#include "network.h"
#include "process.h"
#include "sync.h"

/* The receiver reports n, m, valid(n) and valid(m). */
enum { VALUE_OF_M = 1, VALIDITY_OF_M = 3 };

void board_can_start(const can_timing_t *timing, const uint32_t *ids, size_t count)
{
    (void)timing, (void)ids, (void)count;
}

bool board_can_send(size_t slot, const can_frame_t *frame)
{
    return (void)slot, (void)frame, true;
}

bool sync_is_reference(uint32_t id)
{
    return id == 0x7FF;
}

bool supervisor_takes_frame(const can_frame_t *frame)
{
    (void)frame;
    return false;
}

void sync_reference_received(const can_frame_t *frame, uint64_t ended)
{
    (void)frame, (void)ended;
}

static void arrive(uint8_t tag, uint8_t sequence, uint8_t value)
{
    network_frame_received(&(can_frame_t){0x100, 3, {tag, sequence, value}}, 0);
}

static void expect_period(uint32_t value, bool valid, uint32_t accepted, incident_kind_t incident)
{
    uint32_t values[HF_MAX_VALUES];
    incident_log_t log;

    assert(network_end_period().accepted == accepted);
    process_observe(values);
    incident_take_all(&log);
    assert(values[VALUE_OF_M] == value && values[VALIDITY_OF_M] == valid);
    assert(incident == 0 ? log.count == 0 : log.count == 1 && log.first[0].kind == incident);
    process_begin_period();
}

int main(void)
{
    arrive(0, 0, 9); /* left from another run */
    network_forget();
    arrive(255, 0, 9); /* from before the board joined */
    network_skip_period();
    expect_period(0, false, 0, 0);

    network_prepare_for(254);
    network_skip_period();

    arrive(254, 0, 1);
    arrive(254, 0, 9); /* a repeat has no second effect */
    expect_period(1, true, 1, 0);

    arrive(0, 0, 2); /* a frame from a fast clock waits for its period, across the tag's wrap */
    network_deliver(99);
    expect_period(1, false, 0, 0);
    expect_period(2, true, 1, 0);

    arrive(0, 1, 9); /* its period has ended */
    expect_period(2, false, 0, INCIDENT_LATE_FRAME);

    arrive(2, 1, 3);
    arrive(2, 0, 9); /* out of order */
    expect_period(3, true, 1, INCIDENT_LATE_FRAME);

    network_deliver(39);
    arrive(3, 0, 4);
    network_deliver(40);
    arrive(3, 1, 9); /* an action that counts on it has started */
    expect_period(4, true, 1, INCIDENT_LATE_FRAME);

    arrive(4, 2, 9); /* no action sends it */
    expect_period(4, false, 0, INCIDENT_BAD_FRAME);

    network_frame_received(&(can_frame_t){0x100, 0, {5}}, 0);
    network_frame_received(&(can_frame_t){0x555, 3, {5, 0, 9}}, 0); /* someone else's */
    expect_period(4, false, 0, INCIDENT_BAD_FRAME);
    puts("done");
}
