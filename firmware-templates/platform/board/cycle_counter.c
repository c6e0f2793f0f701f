/* For a board that has no cycle counter of its own: that of the core's DWT unit. */
#include "board.h"
#include "cortex_m.h"

#define DEMCR REG32(0xE000EDFCu)
#define DWT_CTRL REG32(0xE0001000u)
#define DWT_CYCCNT REG32(0xE0001004u)
#define DEMCR_TRCENA (1u << 24)
#define DWT_CTRL_CYCCNTENA 0x1u

/* A debug probe may switch the unit off as it detaches, so it is switched on each time. */
__attribute__((weak)) uint32_t board_cycle_count(void)
{
    DEMCR |= DEMCR_TRCENA;
    DWT_CTRL |= DWT_CTRL_CYCCNTENA;
    return DWT_CYCCNT;
}
