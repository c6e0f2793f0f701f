/* Takes the place of cortex_m.h, so that code above the core's registers runs on the host. */
#define HF_CORTEX_M_H

#include <stdbool.h>
#include <stdint.h>

/* Every clock gate is open and every pin is set. */
#define REG32(address) UINT32_MAX

extern bool interrupt_is_pending;

static inline void nvic_pend(uint32_t irq) { (void)irq, interrupt_is_pending = true; }
static inline void systick_pend(void) { interrupt_is_pending = true; }
static inline uint32_t interrupts_off(void) { return 0; }
static inline void interrupts_restore(uint32_t primask) { (void)primask; }
static inline void delay_cycles(uint32_t cycles) { (void)cycles; }
