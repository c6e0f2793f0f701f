/*
 * Erases and programs the flash. probe-rs resets the chip, copies this to RAM and calls each
 * function through the debug port. A result of 0 is success.
 *
 * Erasing a page and writing a word are the only commands here. The controller's commit command,
 * which makes protection permanent, is deliberately absent.
 */
#include "lm3s8962.h"

#define FLASH_FMA REG32(0x400FD000u)
#define FLASH_FMD REG32(0x400FD004u)
#define FLASH_FMC REG32(0x400FD008u)
#define FLASH_FCRIS REG32(0x400FD00Cu)
#define FLASH_FCMISC REG32(0x400FD014u)
#define FLASH_USECRL REG32(0x400FE140u)

#define FMC_KEY 0xA4420000u
#define FMC_WRITE (1u << 0)
#define FMC_ERASE (1u << 1)
#define ACCESS_REFUSED (1u << 0) /* in FCRIS and FCMISC */
#define ERASED_WORD 0xFFFFFFFFu

/* RCC with both oscillators on, the PLL off and bypassed, and no divider. */
#define RCC_ON_INTERNAL_OSCILLATOR 0x078E3B90u
#define RCC_ON_CRYSTAL 0x078E3B80u
#define CRYSTAL_MHZ 8u
#define CRYSTAL_START_CYCLES 1600000u /* 100 ms at the internal oscillator's fastest */
#define SWITCH_CYCLES 48u

/* The controller times its pulses in CPU cycles, and the internal oscillator that runs after a
 * reset may be 30 % off. On the crystal, a microsecond is a known number of cycles. USECRL
 * is that number less one. probe-rs's own algorithm for this chip is not used, because it derives
 * the number from a clock that probe-rs passes as 0, and so writes 255. */
uint32_t flash_init(void)
{
    if (SYSCTL_RCC != RCC_ON_CRYSTAL) {
        SYSCTL_RCC = RCC_ON_INTERNAL_OSCILLATOR;
        delay_cycles(CRYSTAL_START_CYCLES);
        SYSCTL_RCC = RCC_ON_CRYSTAL;
        delay_cycles(SWITCH_CYCLES);
    }
    FLASH_USECRL = CRYSTAL_MHZ - 1u;
    return 0u;
}

/* The host's timeout bounds the wait. */
static void run_command(uint32_t command, uint32_t address)
{
    FLASH_FMA = address;
    FLASH_FMC = FMC_KEY | command;
    while ((FLASH_FMC & command) != 0u) {
    }
}

uint32_t flash_erase_page(uint32_t address)
{
    FLASH_FCMISC = ACCESS_REFUSED;
    run_command(FMC_ERASE, address);
    return FLASH_FCRIS & ACCESS_REFUSED;
}

uint32_t flash_program_page(uint32_t address, uint32_t bytes, const uint32_t *words)
{
    FLASH_FCMISC = ACCESS_REFUSED;
    for (uint32_t index = 0; index < bytes / 4u; index++) {
        if (words[index] != ERASED_WORD) {
            FLASH_FMD = words[index];
            run_command(FMC_WRITE, address + 4u * index);
        }
    }
    return FLASH_FCRIS & ACCESS_REFUSED;
}
