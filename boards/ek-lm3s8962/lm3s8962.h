/* The LM3S8962's registers that this folder uses, and what its files call in one another. */
#ifndef LM3S8962_H
#define LM3S8962_H

#include <stdbool.h>

#include "cortex_m.h"

#define SYSCTL_DID0 REG32(0x400FE000u)
#define SYSCTL_LDOPCTL REG32(0x400FE034u)
#define SYSCTL_RIS REG32(0x400FE050u)
#define SYSCTL_MISC REG32(0x400FE058u)
#define SYSCTL_RESC REG32(0x400FE05Cu)
#define SYSCTL_RCC REG32(0x400FE060u)
#define SYSCTL_RCGC0 REG32(0x400FE100u)
#define SYSCTL_RCGC1 REG32(0x400FE104u)
#define SYSCTL_RCGC2 REG32(0x400FE108u)

/* An access sooner than this after a clock gate opens is a bus fault. */
#define GATE_CYCLES 5u

#define RCGC0_CAN0 (1u << 24)
#define RCGC1_UART0 (1u << 0)
#define RCGC2_GPIOA (1u << 0)
#define RCGC2_GPIOD (1u << 3)

#define GPIOA 0x40004000u
#define GPIOD 0x40007000u
#define GPIO_AFSEL(port) REG32((port) + 0x420u)
#define GPIO_DR8R(port) REG32((port) + 0x508u)
#define GPIO_DEN(port) REG32((port) + 0x51Cu)

#define UART0_PINS 0x3u /* PA0 receives, PA1 transmits */
#define CAN0_PINS 0x3u  /* PD0 receives, PD1 transmits */

#define IRQ_UART0 5u
#define IRQ_CAN0 39u
#define IRQ_COUNT 44u

/* Both are above the kernel's tick. A frame must be fetched before the next one ends. */
#define PRIORITY_CAN0 0xA0u
#define PRIORITY_UART0 0xC0u

void reset_handler(void);

/* Runs the CPU at 50 MHz from the PLL. Returns whether the PLL locked. */
bool sysclock_start(void);

void uart_start(void);
void uart_interrupt_handler(void);

#endif
