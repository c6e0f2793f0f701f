/* Fatal errors. Each leaves the bus, tells the supervisor, and halts. */
#ifndef HF_FATAL_H
#define HF_FATAL_H

#include <stddef.h>
#include <stdint.h>

/* The numbers are part of the serial protocol. Each comment gives the error's numbers and text. */
typedef enum {
    FATAL_ASSERT = 1,          /* the line; the file */
    FATAL_EXCEPTION = 2,       /* the vector, PC, CFSR, data address and likely return addresses */
    FATAL_STACK_OVERFLOW = 3,  /* none; the task, or nothing for the main stack */
    FATAL_LEFT_MASKED = 4,     /* a user_code_t, and the action */
    FATAL_SYSTICK_CHANGED = 5, /* likewise */
} fatal_kind_t;

_Noreturn void hf_fatal(fatal_kind_t kind, const uint32_t *numbers, size_t count, const char *text);

#define HF_ASSERT(condition) ((condition) ? (void)0 : hf_assert_failed(__FILE__, __LINE__))

_Noreturn void hf_assert_failed(const char *file, uint32_t line);

/* The vector of every fault and of every interrupt that is not expected. */
void hf_fault_handler(void);

#endif
