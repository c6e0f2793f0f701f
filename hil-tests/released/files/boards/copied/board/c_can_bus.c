/* The CAN controller itself. */
#include "c_can_registers.h"
#include "cortex_m.h"

#define CAN0 0x40040000u

uint32_t c_can_bus_read(uint32_t offset)
{
    return REG32(CAN0 + offset);
}

void c_can_bus_write(uint32_t offset, uint32_t value)
{
    REG32(CAN0 + offset) = value;
}
