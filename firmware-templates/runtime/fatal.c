#include "fatal.h"

#include <assert.h>

#include "FreeRTOS.h"
#include "task.h"

#include "board.h"
#include "cortex_m.h"
#include "platform.h"
#include "supervisor.h"

/* The registers that the core pushes as it takes an exception, in words. */
enum { FRAME_LR = 5, FRAME_PC = 6, FRAME_WORDS = 8 };

#define ICSR_VECTACTIVE 0x1FFu
#define EXC_RETURN_TASK_STACK 0x4u
#define CFSR_MMARVALID (1u << 7)
#define CFSR_STACKING_ERRORS 0x1818u /* of the MPU and of the bus, in stacking and in unstacking */
#define LARGEST_PUSH_BYTES 64u
#define STACK_WORDS_SEARCHED 32u
#define RETURN_ADDRESSES_KEPT 12u

void hf_fatal(fatal_kind_t kind, const uint32_t *numbers, size_t count, const char *text)
{
    (void)interrupts_off();
    board_can_stop();
    supervisor_report_fatal(kind, numbers, count, text);
    platform_halt();
}

void hf_assert_failed(const char *file, uint32_t line)
{
    hf_fatal(FATAL_ASSERT, &line, 1, file);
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
    hf_fatal(FATAL_STACK_OVERFLOW, NULL, 0, name);
}

/*
 * If the fault is in a library, or after a call through a bad pointer, only a return address can
 * point to the user's line. They are odd, and the host sorts out the odd words that are none.
 */
__attribute__((used)) static void report_exception(const uint32_t *frame, uint32_t exc_return)
{
    const uint32_t status = SCB_CFSR;
    const bool is_mpu_fault = (status & CFSR_MMARVALID) != 0u;
    const uint32_t address = is_mpu_fault ? SCB_MMFAR : SCB_BFAR;
    const uint32_t below_stack = (uint32_t)(uintptr_t)&frame[FRAME_WORDS] - address;

    if ((status & CFSR_STACKING_ERRORS) != 0u ||
        (is_mpu_fault && below_stack <= LARGEST_PUSH_BYTES)) {
        /* Of the tasks, only this one has a guard below its stack. */
        const bool is_in_task = (exc_return & EXC_RETURN_TASK_STACK) != 0u;
        hf_fatal(FATAL_STACK_OVERFLOW, NULL, 0, is_in_task ? "schedule" : "");
    }

    uint32_t numbers[4u + RETURN_ADDRESSES_KEPT] = {SCB_ICSR & ICSR_VECTACTIVE, frame[FRAME_PC],
                                                    status, address, frame[FRAME_LR]};
    const size_t most = sizeof numbers / sizeof numbers[0];
    size_t count = 5;

    SCB_CCR |= CCR_BFHFNMIGN; /* the stack may end where the memory does */
    for (size_t word = 0; word < STACK_WORDS_SEARCHED && count < most; word++) {
        if (frame[FRAME_WORDS + word] % 2u != 0u) {
            numbers[count++] = frame[FRAME_WORDS + word];
        }
    }
    hf_fatal(FATAL_EXCEPTION, numbers, count, "");
}

__attribute__((naked)) void hf_fault_handler(void)
{
    __asm volatile("   mov r1, lr\n"
                   "   tst r1, #4\n" /* which stack has the interrupted code's registers */
                   "   ite eq\n"
                   "   mrseq r0, msp\n"
                   "   mrsne r0, psp\n"
                   "   ldr r2, =0xE000ED00\n"
                   "   movs r3, #0\n"
                   "   str r3, [r2, #0x94]\n" /* MPU_CTRL: a fault in here would be a lock-up */
                   "   dsb\n"
                   "   isb\n"
                   "   ldr r3, [r2, #0x28]\n" /* CFSR */
                   "   movw r12, #0x1010\n"
                   "   tst r3, r12\n"
                   "   beq 1f\n"
                   "   ldr r3, [r2, #0x08]\n" /* stacking failed: begin the main stack afresh */
                   "   ldr r3, [r3]\n"
                   "   msr msp, r3\n"
                   "1: b report_exception\n"
                   "   .ltorg");
}
