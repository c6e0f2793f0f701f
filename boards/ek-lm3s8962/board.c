/* Clocks, pins and interrupts: what ties the drivers to this board. */
#include "board.h"

#include "c_can.h"
#include "config.h"
#include "fatal.h"
#include "lm3s8962.h"

#define RESC_WATCHDOG 0x08u
#define RESC_SOFTWARE 0x10u

static void give_pins_to_peripheral(uint32_t port, uint32_t pins)
{
    GPIO_AFSEL(port) |= pins;
    GPIO_DEN(port) |= pins;
}

void board_init(void)
{
    const bool pll_locked = sysclock_start();

#if HF_HAS_HARNESS
    SYSCTL_RCGC1 |= RCGC1_UART0;
    SYSCTL_RCGC2 |= RCGC2_GPIOA;
    delay_cycles(GATE_CYCLES);
    give_pins_to_peripheral(GPIOA, UART0_PINS);
    uart_start();
    nvic_enable(IRQ_UART0, PRIORITY_UART0);
#endif

    /* Only now is there a way to say so. */
    HF_ASSERT(pll_locked);
}

reset_cause_t board_reset_cause(void)
{
    const uint32_t causes = SYSCTL_RESC;

    SYSCTL_RESC = 0u; /* the bits add up until they are cleared */
    if ((causes & RESC_WATCHDOG) != 0u) {
        return RESET_WATCHDOG;
    }
    return (causes & RESC_SOFTWARE) != 0u ? RESET_SOFTWARE : RESET_EXTERNAL;
}

void board_can_start(const can_timing_t *timing, const uint32_t *ids, size_t id_count)
{
    SYSCTL_RCGC0 |= RCGC0_CAN0;
    SYSCTL_RCGC2 |= RCGC2_GPIOD;
    delay_cycles(GATE_CYCLES);
    give_pins_to_peripheral(GPIOD, CAN0_PINS);
    GPIO_DR8R(GPIOD) |= CAN0_PINS;
    c_can_start(timing, ids, id_count);
    nvic_enable(IRQ_CAN0, PRIORITY_CAN0);
}

bool board_can_send(size_t slot, const can_frame_t *frame)
{
    return c_can_send(slot, frame);
}

void board_can_send_reference(const can_frame_t *frame)
{
    c_can_send_reference(frame);
}

bool board_can_cancel(size_t slot)
{
    return c_can_cancel(slot);
}

void board_can_stop(void)
{
    if ((SYSCTL_RCGC0 & RCGC0_CAN0) != 0u) {
        c_can_stop();
    }
}
