/* The watchdog timer. It counts CPU cycles, and resets the chip at its second expiry. */
#include "board.h"
#include "lm3s8962.h"

#define WDT_LOAD REG32(0x40000000u)
#define WDT_CTL REG32(0x40000008u)
#define WDT_ICR REG32(0x4000000Cu)
#define WDT_TEST REG32(0x40000418u)
#define WDT_LOCK REG32(0x40000C00u)

#define CTL_COUNT 0x1u
#define CTL_RESET 0x2u
#define TEST_PAUSE_FOR_DEBUGGER 0x100u
/* Any other value locks the registers against a stray write. */
#define LOCK_KEY 0x1ACCE551u

void board_watchdog_start(uint32_t cycles)
{
    SYSCTL_RCGC0 |= RCGC0_WATCHDOG;
    delay_cycles(GATE_CYCLES);
    WDT_LOAD = cycles / 2u;
    WDT_TEST = TEST_PAUSE_FOR_DEBUGGER;
    WDT_CTL = CTL_COUNT | CTL_RESET;
    WDT_LOCK = 0u;
}

void board_watchdog_feed(void)
{
    WDT_LOCK = LOCK_KEY;
    WDT_ICR = 1u; /* forgets a first expiry, and reloads the count */
    WDT_LOCK = 0u;
}
