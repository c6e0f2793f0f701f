/* The ways in which the firmware gives up. Each leaves the bus, tells the supervisor, and halts. */
#ifndef HF_FATAL_H
#define HF_FATAL_H

#include <stdint.h>

#define HF_ASSERT(condition) ((condition) ? (void)0 : hf_assert_failed(__FILE__, __LINE__))

_Noreturn void hf_assert_failed(const char *file, uint32_t line);

/* The vector of every fault and of every interrupt that is not expected. */
void hf_fault_handler(void);

#endif
