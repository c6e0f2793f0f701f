/* What network.c needs around it: a driver, and a clock that a test moves on. */
#include <assert.h>
#include <stdio.h>

#include "clock.h"
#include "incident.h"
#include "network.h"
#include "process.h"
#include "sync.h"

#define MICROS(count) ((int64_t)(count) * (BOARD_CPU_HZ / 1000000))
#define PERIOD ((int64_t)HF_CYCLES_PER_PERIOD)

static uint64_t period;
static int64_t shift = MICROS(-3700);
static can_frame_t queued[HF_MAX_SLOTS];
static bool is_queued[HF_MAX_SLOTS];

uint64_t sync_period(void) { return period; }
int64_t sync_period_start(void) { return (int64_t)(period + 9u) * PERIOD; }
int64_t clock_shift(void) { return shift; }

bool sync_is_reference(uint32_t id) { return id == 0x7FF; }

bool supervisor_takes_frame(const can_frame_t *frame)
{
    (void)frame;
    return false;
}

void sync_reference_received(const can_frame_t *frame, uint64_t ended)
{
    (void)frame, (void)ended;
}

void board_can_start(const can_timing_t *timing, const uint32_t *ids, size_t count)
{
    (void)timing, (void)ids, (void)count;
}

bool board_can_send(size_t slot, const can_frame_t *frame)
{
    queued[slot] = *frame;
    return is_queued[slot] = true;
}

bool board_can_cancel(size_t slot)
{
    const bool was_queued = is_queued[slot];
    is_queued[slot] = false;
    return was_queued;
}

void hf_send(size_t slot, hf_payload_t raw) { network_send(slot, raw); }

/* The frame ends so many `cycles` after the start of the running period. */
static inline void receive_at(int64_t cycles, can_frame_t frame)
{
    network_frame_received(&frame, (uint64_t)(sync_period_start() + shift + cycles));
}

static inline void join_at(uint32_t first_period)
{
    period = first_period;
    network_prepare_for(first_period);
    network_skip_period();
}
