/* All that differs between a real board and an emulated one, apart from the CAN registers. */
#ifndef HF_PLATFORM_H
#define HF_PLATFORM_H

#include <stdbool.h>
#include <stdint.h>

/* Called first of all. */
void platform_start(void);

/* Called over and over before the kernel starts, until the first inputs have arrived. */
void platform_await_harness(void);

/* Called with interrupts masked as soon as SysTick runs. This is cycle 0. */
void platform_start_clock(void);

/* The SysTick vector. */
void platform_tick_handler(void);

/* CPU cycles since the kernel started. Call it with interrupts masked. */
uint64_t platform_now(void);

/* The same, after code that may have used SysTick. Returns false if it has left SysTick changed. */
bool platform_checked_now(uint64_t *now);

/* On that clock, when the frame ended that raised the CAN interrupt. Ask before anything else. */
uint64_t platform_frame_time(void);

/* `period` began so many ticks ago. */
void platform_period_began(uint32_t period, uint32_t ticks_ago);

/* For a planned stop: there are no more ticks. An emulated board does not even return. */
void platform_stop(void);

/* Stops the processor's work for good, with interrupts masked. */
_Noreturn void platform_halt(void);

#endif
