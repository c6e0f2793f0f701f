/*
 * The watchdog timer counts CPU cycles down, on the chip and on QEMU, and using it leaves all four
 * general timers to the user. In a test build it never resets the chip. In production the count
 * stands still until the watchdog starts, with the first period.
 *
 * A board's folder that has no cycle counter borrows this file, so it includes no other header
 * from this folder.
 */
#include "cycle_counter.h"

#include "board.h"
#include "config.h"
#include "cortex_m.h"

#define SYSCTL_RCGC0 REG32(0x400FE100u)
#define RCGC0_WATCHDOG (1u << 3)
#define GATE_CYCLES 5u

#define WDT_LOAD REG32(0x40000000u)
#define WDT_VALUE REG32(0x40000004u)
#define WDT_CTL REG32(0x40000008u)
#define WDT_ICR REG32(0x4000000Cu)
#define WDT_RIS REG32(0x40000010u)
#define WDT_TEST REG32(0x40000418u)
#define WDT_LOCK REG32(0x40000C00u)

#define CTL_COUNT 0x1u
#define CTL_RESET 0x2u
#define TEST_PAUSE_FOR_DEBUGGER 0x100u
/* Any other value locks the registers against a stray write. */
#define LOCK_KEY 0x1ACCE551u

#define FREE_RUNNING UINT32_MAX

static uint32_t load;    /* 0 until the timer runs */
static uint32_t counted; /* up to the last reload */

__attribute__((always_inline)) static inline uint32_t cycles_since_reload(void)
{
    const uint32_t value = WDT_VALUE;
    const bool has_expired = load != FREE_RUNNING && WDT_RIS != 0u;

    return has_expired ? 2u * load - WDT_VALUE : load - value;
}

void watchdog_timer_start(uint32_t cycles, bool resets)
{
    SYSCTL_RCGC0 |= RCGC0_WATCHDOG;
    delay_cycles(GATE_CYCLES);
    WDT_LOCK = LOCK_KEY;
    counted += load != 0u ? cycles_since_reload() : 0u;
    WDT_LOAD = cycles;
    WDT_TEST = TEST_PAUSE_FOR_DEBUGGER;
    WDT_CTL = resets ? CTL_COUNT | CTL_RESET : CTL_COUNT;
    WDT_LOCK = 0u;
    load = cycles;
}

void watchdog_timer_reload(void)
{
    WDT_LOCK = LOCK_KEY;
    counted += cycles_since_reload();
    WDT_ICR = 1u;
    WDT_LOCK = 0u;
}

uint32_t board_cycle_count(void)
{
    if (load == 0u) {
        if (HF_HAS_HARNESS) {
            watchdog_timer_start(FREE_RUNNING, false);
        }
        return 0;
    }
    const uint32_t cycles = cycles_since_reload();
    const uint32_t count = counted + cycles;

    /* QEMU's timer stops at its second expiry, even if that resets nothing. */
    if (load == FREE_RUNNING && cycles > FREE_RUNNING / 2u) {
        watchdog_timer_reload();
    }
    return count;
}
