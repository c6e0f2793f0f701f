/* What the AN385 has. Its code memory is RAM, so only the MPU can protect that from a write. */
#include "board.h"

#define KIB 1024u
#define MIB (1024u * KIB)
/* There are 4 MiB at 0x20000000, and 16 MiB at 0x21000000. */
#define RAM_GAPS 0x0Eu

const memory_map_t *board_memory_map(void)
{
    static const memory_map_t map = {{
        {0x00000000u, 4u * MIB, MEMORY_READ_ONLY, 0},
        {0x01000000u, 16u * KIB, MEMORY_RAM, 0},
        {0x20000000u, 32u * MIB, MEMORY_RAM, RAM_GAPS},
        {0x22000000u, 32u * MIB, MEMORY_RAM, 0},         /* the bit-band alias */
        {0x40000000u, 64u * MIB, MEMORY_PERIPHERALS, 0}, /* with their bit-band alias */
    }};

    return &map;
}
