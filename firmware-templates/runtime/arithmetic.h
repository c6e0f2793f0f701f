/*
 * The parts of the model's arithmetic for which C has no safe operator. None has undefined or
 * implementation-defined behaviour for any operand. Only the generated processes include this.
 */
#ifndef HF_ARITHMETIC_H
#define HF_ARITHMETIC_H

#include <stdbool.h>
#include <stdint.h>

/*
 * An ordinary action raises none of these warnings, and an odd one must still build. The first four
 * are about what the model says, such as a comparison that is always true. The others are false
 * alarms: GCC simplifies a cast away, and then warns that it is missing.
 */
#define HF_BEGIN_ACTIONS \
    _Pragma("GCC diagnostic push") \
    _Pragma("GCC diagnostic ignored \"-Wbool-compare\"") \
    _Pragma("GCC diagnostic ignored \"-Wbool-operation\"") \
    _Pragma("GCC diagnostic ignored \"-Wtautological-compare\"") \
    _Pragma("GCC diagnostic ignored \"-Wtype-limits\"") \
    _Pragma("GCC diagnostic ignored \"-Wconversion\"") \
    _Pragma("GCC diagnostic ignored \"-Woverflow\"") \
    _Pragma("GCC diagnostic ignored \"-Wsign-compare\"") \
    _Pragma("GCC diagnostic ignored \"-Wsign-conversion\"")
#define HF_END_ACTIONS _Pragma("GCC diagnostic pop")

#define HF_INLINE static inline __attribute__((always_inline))

/* The signed number with these bits. A plain cast would be implementation-defined. */
HF_INLINE int64_t hf_from_bits(uint64_t bits)
{
    return bits <= (uint64_t)INT64_MAX ? (int64_t)bits : -(int64_t)~bits - 1;
}

/* What an assignment leaves in a variable of type i<width>. */
HF_INLINE int32_t hf_wrap_signed(int64_t value, unsigned width)
{
    const uint32_t sign = UINT32_C(1) << (width - 1u);
    const uint32_t bits = (uint32_t)value & (sign | (sign - 1u));

    return (int32_t)((int64_t)(bits ^ sign) - (int64_t)sign);
}

/* These keep the sign. C's own >> need not. */
HF_INLINE int32_t hf_shift_right_i32(int32_t a, unsigned count)
{
    return a < 0 ? -1 - ((-1 - a) >> count) : a >> count;
}

HF_INLINE int64_t hf_shift_right_i64(int64_t a, unsigned count)
{
    return a < 0 ? -1 - ((-1 - a) >> count) : a >> count;
}

/* The least value of the type has no opposite, and wraps to itself. */
HF_INLINE int32_t hf_abs_i32(int32_t a) { return a < 0 && a != INT32_MIN ? -a : a; }
HF_INLINE int64_t hf_abs_i64(int64_t a) { return a < 0 && a != INT64_MIN ? -a : a; }

HF_INLINE int32_t hf_min_i32(int32_t a, int32_t b) { return a < b ? a : b; }
HF_INLINE int32_t hf_max_i32(int32_t a, int32_t b) { return a > b ? a : b; }
HF_INLINE uint32_t hf_min_u32(uint32_t a, uint32_t b) { return a < b ? a : b; }
HF_INLINE uint32_t hf_max_u32(uint32_t a, uint32_t b) { return a > b ? a : b; }
HF_INLINE int64_t hf_min_i64(int64_t a, int64_t b) { return a < b ? a : b; }
HF_INLINE int64_t hf_max_i64(int64_t a, int64_t b) { return a > b ? a : b; }

#endif
