/* Checks that the user's hooks and functions leave the core as they found it. */
#ifndef HF_USER_CODE_H
#define HF_USER_CODE_H

#include "board.h"

/* The numbers are part of the serial protocol. */
typedef enum {
    USER_CODE_ACTION = 0,
    USER_CODE_READ_HOOKS = 1,
    USER_CODE_WRITE_HOOKS = 2,
    USER_CODE_TROUBLE_HOOK = 3,
} user_code_t;

/* Calls hook_start(), which may use SysTick and may leave interrupts masked. */
void hf_run_start_hook(reset_cause_t cause);

/*
 * Call it when `code` has returned, for the time at which it did. It is a fatal error if interrupts
 * are still masked or SysTick is changed, because the schedule would then not keep time.
 */
uint64_t hf_user_code_returned(user_code_t code, size_t action);

#endif
