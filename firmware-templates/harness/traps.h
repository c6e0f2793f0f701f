/*
 * Makes mistakes fault that the core would let pass: a null pointer, a write to flash, an access
 * outside the chip's memory, and an integer division by zero.
 */
#ifndef HF_TRAPS_H
#define HF_TRAPS_H

#include <stdbool.h>

/* Switches all of them on. */
void hf_traps_start(void);

void hf_trap_null_pointers(bool is_on);

#endif
