/* Messages over CAN: each frame takes effect at most once, and only in its own period. */
#ifndef HF_NETWORK_H
#define HF_NETWORK_H

#include "board.h"
#include "process.h"

/* A period's frames. The harness compares these with what it saw on the bus. */
typedef struct {
    uint32_t sent;
    uint32_t accepted;
} traffic_t;

void network_start(void);

/* For the CAN driver's interrupt handler. `ended` is from platform_frame_time(). */
void network_frame_received(const can_frame_t *frame, uint64_t ended);

/* The rest is for the schedule task. */

/* Forgets every frame that has arrived. */
void network_forget(void);

/* Makes `period` the next one, and forgets any frame that was kept for another. */
void network_prepare_for(uint32_t period);

void network_send(size_t slot, hf_payload_t raw);

/* With HF_WITHDRAWS_FRAMES: the tick at which a frame next expires, or UINT32_MAX. */
uint32_t network_next_expiry(void);

/* Takes back that frame, if it has not left. */
void network_withdraw_expired(void);

/* Delivers what has arrived, ahead of an action that is released at tick `release`. */
void network_deliver(uint32_t release);

/* Moves on to the next period, delivering nothing more in this one. */
void network_skip_period(void);

/* Delivers the period's last frames and moves on to the next period. */
traffic_t network_end_period(void);

#endif
