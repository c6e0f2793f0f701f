/* Keeps the boards on a network to one period number and, within clock_skew, to one clock. */
#ifndef HF_SYNC_H
#define HF_SYNC_H

#include "board.h"

typedef struct {
    uint32_t period;
    uint32_t tick; /* the kernel's count when it begins */
} period_start_t;

/* For the schedule task. */

/*
 * Finds the first period to run. A board on its own, or a time keeper that finds no timeline to
 * join, starts with `proposed`. Any other board waits here until it has read a keeper's clock.
 */
period_start_t sync_join(uint32_t proposed);

/* Makes a later period the first. */
period_start_t sync_postpone(uint32_t periods);

/* The running period's number, which does not wrap. Elsewhere only its low 32 bits are needed. */
uint64_t sync_period(void);

/* When it began, as a cycle less clock_shift(). The CAN interrupt may ask for both. */
int64_t sync_period_start(void);

/* That period is beginning. What was corrected before it was no error in any period. */
void sync_begin_first_period(void);

/* Lets the leader send its reference. Call it when no action is waiting, at least once a period. */
void sync_spare_moment(void);

/*
 * Notes an incident if the period may have been out of step, and gives the size of its largest
 * correction in cycles. Returns false if the board is so far out that it must join afresh.
 */
bool sync_end_period(uint32_t *correction);

/* For the CAN interrupt. `ended` is from platform_frame_time(). */

/* Whether it is the id of another time keeper's references. */
bool sync_is_reference(uint32_t id);

void sync_reference_received(const can_frame_t *frame, uint64_t ended);
void sync_reference_sent(uint64_t ended);

#endif
