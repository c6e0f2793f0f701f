/* The parts of an ARMv7-M core that the runtime and the drivers use. */
#ifndef HF_CORTEX_M_H
#define HF_CORTEX_M_H

#include <stdint.h>

#define REG32(address) (*(volatile uint32_t *)(address))
#define REG8(address) (*(volatile uint8_t *)(address))

#define SYST_CSR REG32(0xE000E010u)
#define SYST_RVR REG32(0xE000E014u)
#define SYST_CVR REG32(0xE000E018u)
#define SYST_CSR_STOPPED 0x6u /* CPU clock, interrupt on expiry */
#define SYST_CSR_RUNNING 0x7u
#define SYST_CSR_COUNTFLAG (1u << 16) /* has expired since the last read */

#define SCB_ICSR REG32(0xE000ED04u)
#define SCB_CFSR REG32(0xE000ED28u)
#define CFSR_MPU_DATA_FAULT 0x1Au /* in an access, in stacking or in unstacking */

#define MPU_TYPE REG32(0xE000ED90u)
#define MPU_CTRL REG32(0xE000ED94u)
#define MPU_RBAR REG32(0xE000ED9Cu)
#define MPU_RASR REG32(0xE000EDA0u)
#define MPU_TYPE_REGIONS 0xFF00u
#define MPU_CTRL_ON_OVER_DEFAULT_MAP 0x5u
#define MPU_RBAR_REGION_0 0x10u
#define MPU_RASR_ON_WITH_NO_ACCESS 0x10000001u

/* If there is an MPU, any access to `region` faults. It is aligned to its size, 2^n >= 32. */
static inline void mpu_forbid(const void *region, uint32_t bytes)
{
    if ((MPU_TYPE & MPU_TYPE_REGIONS) != 0u) {
        MPU_RBAR = (uint32_t)(uintptr_t)region | MPU_RBAR_REGION_0;
        MPU_RASR = MPU_RASR_ON_WITH_NO_ACCESS | ((uint32_t)__builtin_ctz(bytes) - 1u) << 1;
        MPU_CTRL = MPU_CTRL_ON_OVER_DEFAULT_MAP;
        __asm volatile("dsb\n isb" : : : "memory");
    }
}

static inline void nvic_enable(uint32_t irq, uint8_t priority)
{
    REG8(0xE000E400u + irq) = priority;
    REG32(0xE000E100u + 4u * (irq / 32u)) = 1u << (irq % 32u);
}

static inline void nvic_pend(uint32_t irq)
{
    REG32(0xE000E200u + 4u * (irq / 32u)) = 1u << (irq % 32u);
}

/* Masks every interrupt. Unlike the kernel's critical sections, this nests in any context. */
static inline uint32_t interrupts_off(void)
{
    uint32_t primask;
    __asm volatile("mrs %0, primask\n cpsid i" : "=r"(primask) : : "memory");
    return primask;
}

static inline void interrupts_restore(uint32_t primask)
{
    __asm volatile("msr primask, %0" : : "r"(primask) : "memory");
}

/* Waits at least `cycles`: a turn of this loop takes three or more on a Cortex-M3. */
static inline void delay_cycles(uint32_t cycles)
{
    uint32_t turns = cycles / 3u + 1u;
    __asm volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc", "memory");
}

#endif
