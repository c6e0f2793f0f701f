/* The kernel's configuration: static allocation only, with every check switched on. */
#ifndef FREERTOS_CONFIG_H
#define FREERTOS_CONFIG_H

#include "config.h"
#include "fatal.h"
#include "platform_config.h"

#define configCPU_CLOCK_HZ BOARD_CPU_HZ
/* Rounded, for the kernel's own macros. clock.c sets the timer from the exact length of a tick. */
#define configTICK_RATE_HZ ((1000000000u + HF_TICK_NS / 2u) / HF_TICK_NS)
#define configTICK_TYPE_WIDTH_IN_BITS TICK_TYPE_WIDTH_32_BITS

#define configUSE_PREEMPTION 1
#define configUSE_TIME_SLICING 0
#define configUSE_TICK_HOOK 0
#define configMAX_PRIORITIES 3
#define configMINIMAL_STACK_SIZE 128
#define INCLUDE_vTaskDelay 1
#define INCLUDE_xTaskDelayUntil 1
#define INCLUDE_vTaskSuspend 1

#define configSUPPORT_STATIC_ALLOCATION 1
#define configSUPPORT_DYNAMIC_ALLOCATION 0
#define configKERNEL_PROVIDED_STATIC_MEMORY 1
/* There is no timer task, but kernels before 11.2 declare its stack anyway. The linker drops it. */
#define configTIMER_TASK_STACK_DEPTH configMINIMAL_STACK_SIZE

#define configCHECK_FOR_STACK_OVERFLOW 2
#define configASSERT(condition) HF_ASSERT(condition)

/* Not zero, even, and within the top three bits: right for an NVIC with 3, 4 or 8 priority bits. */
#define configMAX_SYSCALL_INTERRUPT_PRIORITY 0xA0

#endif
