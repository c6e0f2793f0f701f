/* The watchdog timer, which is also the board's cycle counter. */
#ifndef CYCLE_COUNTER_H
#define CYCLE_COUNTER_H

#include <stdbool.h>
#include <stdint.h>

/* It expires every `cycles`. If `resets`, a second expiry before a reload resets the chip. */
void watchdog_timer_start(uint32_t cycles, bool resets);

/* Forgets a first expiry, and begins the count afresh. Call it with interrupts masked. */
void watchdog_timer_reload(void);

#endif
