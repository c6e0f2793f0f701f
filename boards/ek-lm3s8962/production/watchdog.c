/* The watchdog, which resets the chip at its timer's second expiry. */
#include "board.h"
#include "cortex_m.h"
#include "cycle_counter.h"

void board_watchdog_start(uint32_t cycles)
{
    const uint32_t mask = interrupts_off();
    watchdog_timer_start(cycles / 2u, true);
    interrupts_restore(mask);
}

void board_watchdog_feed(void)
{
    const uint32_t mask = interrupts_off();
    watchdog_timer_reload();
    interrupts_restore(mask);
}
