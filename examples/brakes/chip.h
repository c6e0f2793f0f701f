/* What the hooks share of the LM3S8962. They follow its documents, and have not run on the chip. */
#ifndef CHIP_H
#define CHIP_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

#define RCGC0 0x400FE100u
#define RCGC0_ADC (1u << 16)
#define RCGC0_PWM (1u << 20)
#define RCGC2 0x400FE108u
#define RCGC2_GPIOF (1u << 5)

static inline void start_clock(uint32_t gates, uint32_t peripheral)
{
    REGISTER(gates) |= peripheral;
    /* The peripheral faults if it is touched within five cycles. */
    __asm volatile("nop\n nop\n nop\n nop\n nop");
}

#endif
