#include "traps.h"

#include "board.h"
#include "cortex_m.h"

/* The MPU's regions. The last one, 7, is the guard below the schedule's stack. */
enum { REGION_EVERYTHING = 0, REGION_FIRST_OF_MAP = 1, REGION_NULL = 6 };

#define NULL_PAGE_BYTES 1024u
#define CORE_VECTORS_BYTES 64u

/*
 * Address 0 holds the vector table, which the core reads past the MPU. This pads the table, so that
 * the null page has no code in it. QEMU is very slow in a page that is only partly forbidden. The
 * section has no flags, so a linker script that does not know its name leaves it out.
 */
__asm(".pushsection .vectors, \"\", %progbits\n"
      ".balign 1024\n"
      "end_of_null_page:\n"
      ".popsection");
extern const uint8_t end_of_null_page[];

__attribute__((weak)) const memory_map_t *board_memory_map(void)
{
    return NULL;
}

void __aeabi_ldiv0(void);

/* Where libgcc sends a 64-bit division by zero. It keeps the caller's address in LR. */
__attribute__((weak, naked)) void __aeabi_ldiv0(void)
{
    __asm volatile("movs r2, #0\n udiv r2, r2, r2\n bx lr");
}

static uint32_t access_to(const memory_region_t *region)
{
    static uint8_t any_variable;
    /* Where the code is in RAM, a linker script may put the variables beside it. */
    const bool has_variables = (uintptr_t)&any_variable - region->start < region->bytes;

    switch (region->kind) {
    case MEMORY_READ_ONLY:
        return has_variables ? MPU_RAM : MPU_READ_ONLY;
    case MEMORY_RAM:
        return MPU_RAM;
    case MEMORY_PERIPHERALS:
        return MPU_DEVICE;
    }
    return MPU_OFF;
}

static void allow_only(const memory_map_t *map)
{
    for (uint32_t index = 0; index < sizeof map->regions / sizeof map->regions[0]; index++) {
        const memory_region_t *region = &map->regions[index];
        if (region->bytes != 0u) {
            mpu_set_region(REGION_FIRST_OF_MAP + index, region->start, region->bytes,
                           access_to(region) | MPU_WITHOUT_SUBREGIONS(region->gaps));
        }
    }
    mpu_set_region(REGION_EVERYTHING, 0, 0, MPU_NO_ACCESS);
}

void hf_trap_null_pointers(bool is_on)
{
    const bool is_padded = (uintptr_t)end_of_null_page == NULL_PAGE_BYTES;

    mpu_set_region(REGION_NULL, 0, is_padded ? NULL_PAGE_BYTES : CORE_VECTORS_BYTES,
                   is_on ? MPU_NO_ACCESS : MPU_OFF);
}

void hf_traps_start(void)
{
    const memory_map_t *map = board_memory_map();

    /* cppcheck-suppress knownConditionTrueFalse ; a board replaces the weak definition above */
    if (map != NULL) {
        allow_only(map);
    }
    hf_trap_null_pointers(true);
    SCB_CCR |= CCR_DIV_0_TRP;
}
