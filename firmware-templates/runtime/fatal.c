#include "fatal.h"

#include <assert.h>

#include "FreeRTOS.h"
#include "task.h"

#include "board.h"
#include "cortex_m.h"
#include "platform.h"
#include "supervisor.h"

#define STACKED_PC 6u
#define ICSR_VECTACTIVE 0x1FFu

static _Noreturn void give_up(fatal_kind_t kind, const uint32_t *numbers, size_t count,
                              const char *text)
{
    (void)interrupts_off();
    board_can_stop();
    supervisor_last_words(kind, numbers, count, text);
    platform_halt();
}

void hf_assert_failed(const char *file, uint32_t line)
{
    give_up(FATAL_ASSERT, &line, 1, file);
}

/* Where assert() in the user's C ends. The C library's own would need a console. */
void __assert_func(const char *file, int line, const char *function, const char *condition)
{
    (void)function;
    (void)condition;
    hf_assert_failed(file, (uint32_t)line);
}

void vApplicationStackOverflowHook(TaskHandle_t task, char *name)
{
    (void)task;
    give_up(FATAL_STACK_OVERFLOW, NULL, 0, name);
}

__attribute__((used)) static void report_exception(const uint32_t *stacked)
{
    /* The MPU forbids nothing but the guard below that stack. */
    if ((SCB_CFSR & CFSR_MPU_DATA_FAULT) != 0u) {
        give_up(FATAL_STACK_OVERFLOW, NULL, 0, "schedule");
    }
    const uint32_t numbers[] = {SCB_ICSR & ICSR_VECTACTIVE, stacked[STACKED_PC], SCB_CFSR};

    give_up(FATAL_EXCEPTION, numbers, sizeof numbers / sizeof numbers[0], "");
}

/* Bit 2 of the return value says which stack holds the interrupted code's registers. */
__attribute__((naked)) void hf_fault_handler(void)
{
    __asm volatile("tst lr, #4\n"
                   "ite eq\n"
                   "mrseq r0, msp\n"
                   "mrsne r0, psp\n"
                   "b report_exception");
}
