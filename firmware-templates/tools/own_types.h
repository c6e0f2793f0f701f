/*
 * Takes the place of holdfast.h for a file that has its own `bool` (HF_OWN_BOOL) or its own
 * `uint8_t` and the like (HF_OWN_INTEGERS). It declares the same hooks and functions, with the same
 * types, but leaves those names free.
 */
#define HF_OWN_TYPES
#define bool _Bool
#define uint8_t __UINT8_TYPE__
#define uint16_t __UINT16_TYPE__
#define uint32_t __UINT32_TYPE__
#define int8_t __INT8_TYPE__
#define int16_t __INT16_TYPE__
#define int32_t __INT32_TYPE__

#include "holdfast.h"

#undef bool
#undef uint8_t
#undef uint16_t
#undef uint32_t
#undef int8_t
#undef int16_t
#undef int32_t

#ifndef HF_OWN_BOOL
#include <stdbool.h>
#endif
#ifndef HF_OWN_INTEGERS
#include <stdint.h>
#endif
