/* What the LM3S8962 has, and QEMU's LM3S6965 too. QEMU would ignore an access to anything else. */
#include "board.h"

#define KIB 1024u
#define MIB (1024u * KIB)
/* There is no peripheral from 0x40060000 up to 0x400E0000. */
#define PERIPHERAL_GAPS 0x78u

const memory_map_t *board_memory_map(void)
{
    static const memory_map_t map = {{
        {0x00000000u, 256u * KIB, MEMORY_READ_ONLY, 0},
        {0x20000000u, 64u * KIB, MEMORY_RAM, 0},
        {0x22000000u, 2u * MIB, MEMORY_RAM, 0}, /* its bit-band alias */
        {0x40000000u, 1u * MIB, MEMORY_PERIPHERALS, PERIPHERAL_GAPS},
        {0x42000000u, 32u * MIB, MEMORY_PERIPHERALS, PERIPHERAL_GAPS}, /* their bit-band alias */
    }};

    return &map;
}
