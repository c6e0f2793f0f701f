/*
 * Two views of time. The CPU's cycles are counted as they come. The kernel's ticks can be steered,
 * by making some a little longer or shorter: tick k falls due at cycle
 * k * HF_CYCLES_PER_TICK + clock_shift(), both counted from the kernel's start.
 */
#ifndef HF_CLOCK_H
#define HF_CLOCK_H

#include <stdbool.h>
#include <stdint.h>

#include "config.h"

#define HF_CYCLES_PER_TICK ((uint32_t)HF_CYCLES(HF_TICK_NS))
#define HF_CYCLES_PER_PERIOD ((uint64_t)HF_PERIOD_TICKS * HF_CYCLES_PER_TICK)

/* A tick is changed by at most this part of its length. */
#define CLOCK_SLEW_DIVISOR 8u

/* Cycles since the kernel started. */
uint64_t clock_now(void);

/* For the tick handler, which has found so many ticks due at once. */
void clock_check_backlog(uint32_t ticks);

/* The rest is called with interrupts masked. */

int64_t clock_shift(void);

/* Moves the shift to `target` over the coming ticks. */
void clock_steer(int64_t target);

/* How far the shift still has to move. */
int64_t clock_slew_left(void);

/* For the platform, once a tick: how many cycles the next one is to last. */
uint32_t clock_next_tick_length(void);

/* For the platform: the sum of the next so many of those lengths, unless the clock is steered anew. */
uint64_t clock_length_of_ticks(uint32_t ticks);

/* For the platform: the ticks from now on fall due so many cycles later than they would have. */
void clock_add_shift(int32_t cycles);

/* For the platform: whether SysTick runs with this `reload`. `control` was read from SYST_CSR. */
bool clock_systick_is_intact(uint32_t control, uint32_t reload);

#endif
