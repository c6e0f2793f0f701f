/* The parts of an ARMv7-M core that the runtime and the drivers use. */
#ifndef HF_CORTEX_M_H
#define HF_CORTEX_M_H

#include <stdbool.h>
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
#define SCB_AIRCR REG32(0xE000ED0Cu)
#define SCB_CCR REG32(0xE000ED14u)
#define SCB_CFSR REG32(0xE000ED28u)
#define SCB_MMFAR REG32(0xE000ED34u)
#define SCB_BFAR REG32(0xE000ED38u)
#define ICSR_ISRPENDING (1u << 22)
#define ICSR_PENDSTSET (1u << 26)
#define AIRCR_SYSRESETREQ 0x05FA0004u /* with the key that a write needs */
#define CCR_DIV_0_TRP (1u << 4)
#define CCR_BFHFNMIGN (1u << 8) /* the HardFault handler ignores bus faults of its own */

#define MPU_TYPE REG32(0xE000ED90u)
#define MPU_CTRL REG32(0xE000ED94u)
#define MPU_RBAR REG32(0xE000ED9Cu)
#define MPU_RASR REG32(0xE000EDA0u)
#define MPU_TYPE_REGIONS 0xFF00u
#define MPU_CTRL_ON 0x7u /* over the default map, and also while FAULTMASK is set */
#define MPU_RBAR_VALID 0x10u
#define MPU_OFF 0u
#define MPU_NO_ACCESS 0x10000001u
#define MPU_READ_ONLY 0x06020001u
#define MPU_RAM 0x03060001u
#define MPU_DEVICE 0x13050001u
#define MPU_WITHOUT_SUBREGIONS(bits) ((uint32_t)(bits) << 8)

/*
 * Does nothing if there is no MPU. A region has 2^n >= 32 bytes and starts at a multiple of that;
 * 0 stands for 2^32. Where regions overlap, the one with the highest number counts.
 */
static inline void mpu_set_region(uint32_t number, uint32_t start, uint32_t bytes, uint32_t access)
{
    if ((MPU_TYPE & MPU_TYPE_REGIONS) != 0u) {
        const uint32_t size_bits = bytes != 0u ? (uint32_t)__builtin_ctz(bytes) : 32u;

        MPU_CTRL = 0u; /* between the next two writes the region is half old and half new */
        MPU_RBAR = start | MPU_RBAR_VALID | number;
        MPU_RASR = access | (size_bits - 1u) << 1;
        MPU_CTRL = MPU_CTRL_ON;
        __asm volatile("dsb\n isb" : : : "memory");
    }
}

static inline void systick_pend(void)
{
    SCB_ICSR = ICSR_PENDSTSET;
}

static inline _Noreturn void system_reset(void)
{
    __asm volatile("dsb" : : : "memory");
    SCB_AIRCR = AIRCR_SYSRESETREQ;
    for (;;) {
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

/* By any of the three masks. */
static inline bool interrupts_are_masked(void)
{
    uint32_t primask, basepri, faultmask;
    __asm volatile("mrs %0, primask\n mrs %1, basepri\n mrs %2, faultmask"
                   : "=r"(primask), "=r"(basepri), "=r"(faultmask));
    return (primask | basepri | faultmask) != 0u;
}

static inline void interrupts_unmask_all(void)
{
    __asm volatile("msr basepri, %0\n cpsie if" : : "r"(0u) : "memory");
}

/* Waits at least `cycles`: a turn of this loop takes three or more on a Cortex-M3. */
static inline void delay_cycles(uint32_t cycles)
{
    uint32_t turns = cycles / 3u + 1u;
    __asm volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc", "memory");
}

#endif
