/* The FPGA's counter. It runs from reset, and with no prescaler it counts at the CPU's rate. */
#include "board.h"
#include "cortex_m.h"

#define FPGAIO_COUNTER REG32(0x40028018u)

uint32_t board_cycle_count(void)
{
    return FPGAIO_COUNTER;
}
