/* The vector table, and what has to happen before main(). */
#include <string.h>

#include "c_can.h"
#include "config.h"
#include "fatal.h"
#include "lm3s8962.h"
#include "platform.h"

extern uint8_t ld_stack_top[];
extern uint8_t ld_data_image[], ld_data_start[], ld_data_end[];
extern uint8_t ld_bss_start[], ld_bss_end[];

int main(void);
void vPortSVCHandler(void);
void xPortPendSVHandler(void);

void reset_handler(void)
{
    memcpy(ld_data_start, ld_data_image, (uintptr_t)ld_data_end - (uintptr_t)ld_data_start);
    memset(ld_bss_start, 0, (uintptr_t)ld_bss_end - (uintptr_t)ld_bss_start);
    (void)main();
}

typedef void (*handler_t)(void);

typedef struct {
    void *stack_top;
    handler_t reset;
    handler_t faults[9];
    handler_t svc;
    handler_t debug_monitor[2];
    handler_t pendsv;
    handler_t systick;
    handler_t irq[IRQ_COUNT];
} vector_table_t;

__attribute__((section(".vectors"), used)) static const vector_table_t vectors = {
    .stack_top = ld_stack_top,
    .reset = reset_handler,
    .faults = {[0 ... 8] = hf_fault_handler},
    .svc = vPortSVCHandler,
    .debug_monitor = {[0 ... 1] = hf_fault_handler},
    .pendsv = xPortPendSVHandler,
    .systick = platform_tick_handler,
    .irq = {
        [0 ... IRQ_UART0 - 1] = hf_fault_handler,
#if HF_HAS_HARNESS
        [IRQ_UART0] = uart_interrupt_handler,
#else
        [IRQ_UART0] = hf_fault_handler,
#endif
        [IRQ_UART0 + 1 ... IRQ_CAN0 - 1] = hf_fault_handler,
        [IRQ_CAN0] = c_can_interrupt_handler,
        [IRQ_CAN0 + 1 ... IRQ_COUNT - 1] = hf_fault_handler,
    },
};
