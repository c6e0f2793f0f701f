/* 50 MHz from the 8 MHz crystal, through the PLL. */
#include "config.h"
#include "lm3s8962.h"

#define DID0_REVISION 0xFFFFu
#define REVISION_A2 0x0002u
#define LDO_2_75_V 0x1Bu

#define RCC_MOSCDIS (1u << 0)
#define RCC_IOSCDIS (1u << 1)
#define RCC_OSCSRC (3u << 4) /* 0 selects the crystal */
#define RCC_XTAL (15u << 6)
#define RCC_XTAL_8_MHZ (14u << 6)
#define RCC_BYPASS (1u << 11)
#define RCC_OEN (1u << 12)
#define RCC_PWRDN (1u << 13)
#define RCC_USESYSDIV (1u << 22)
#define RCC_SYSDIV (15u << 23)
#define RCC_SYSDIV_BY(divisor) (((divisor) - 1u) << 23)

#define PLL_LOCKED (1u << 6)
#define PLL_HZ 200000000u
#define PLL_LOCK_POLLS 32768u

/* 100 ms or more on the internal oscillator, which runs at 12 MHz give or take 30 %. */
#define CRYSTAL_START_CYCLES 1572864u
#define SWITCH_CYCLES 48u

_Static_assert(PLL_HZ % BOARD_CPU_HZ == 0u && PLL_HZ / BOARD_CPU_HZ >= 4u,
               "above 50 MHz the chip can stop answering its debug port");

static void change_rcc(uint32_t clear, uint32_t set)
{
    SYSCTL_RCC = (SYSCTL_RCC & ~clear) | set;
}

static bool pll_locks(void)
{
    for (uint32_t poll = 0; poll < PLL_LOCK_POLLS; poll++) {
        if ((SYSCTL_RIS & PLL_LOCKED) != 0u) {
            return true;
        }
    }
    return false;
}

bool sysclock_start(void)
{
    /* Erratum: on revision A2 the PLL is unreliable at the regulator's default voltage. */
    if ((SYSCTL_DID0 & DID0_REVISION) == REVISION_A2) {
        SYSCTL_LDOPCTL = LDO_2_75_V;
    }

    /* Stop the PLL too, which a boot loader may have left on: its lock flag needs a new start. */
    change_rcc(RCC_USESYSDIV, RCC_BYPASS);
    change_rcc(RCC_MOSCDIS | RCC_IOSCDIS, RCC_PWRDN);
    delay_cycles(CRYSTAL_START_CYCLES);
    change_rcc(RCC_XTAL | RCC_OSCSRC, RCC_XTAL_8_MHZ);
    delay_cycles(SWITCH_CYCLES);

    SYSCTL_MISC = PLL_LOCKED;
    change_rcc(RCC_PWRDN | RCC_OEN, 0u);
    const bool locked = pll_locks();

    /* The divider goes in before the PLL does, so that the CPU never sees the undivided clock. */
    change_rcc(RCC_SYSDIV, RCC_SYSDIV_BY(PLL_HZ / BOARD_CPU_HZ) | RCC_USESYSDIV);
    change_rcc(RCC_BYPASS, 0u);
    delay_cycles(SWITCH_CYCLES);
    return locked;
}
