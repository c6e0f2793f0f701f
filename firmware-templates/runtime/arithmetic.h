/*
 * The model's arithmetic: 64-bit two's complement that wraps, with no undefined behaviour for any
 * operand. Comparisons are functions too, so that both sides are widened first and no model can
 * provoke a warning about a comparison that is always true.
 */
#ifndef HF_ARITHMETIC_H
#define HF_ARITHMETIC_H

#include <stdbool.h>
#include <stdint.h>

#define HF_INLINE static inline __attribute__((always_inline))

/* The signed number with these bits. A plain cast would be implementation-defined. */
HF_INLINE int64_t hf_from_bits(uint64_t bits)
{
    return bits <= (uint64_t)INT64_MAX ? (int64_t)bits : -(int64_t)~bits - 1;
}

HF_INLINE int64_t hf_add(int64_t a, int64_t b) { return hf_from_bits((uint64_t)a + (uint64_t)b); }
HF_INLINE int64_t hf_sub(int64_t a, int64_t b) { return hf_from_bits((uint64_t)a - (uint64_t)b); }
HF_INLINE int64_t hf_mul(int64_t a, int64_t b) { return hf_from_bits((uint64_t)a * (uint64_t)b); }
HF_INLINE int64_t hf_neg(int64_t a) { return hf_sub(0, a); }

HF_INLINE bool hf_lt(int64_t a, int64_t b) { return a < b; }
HF_INLINE bool hf_le(int64_t a, int64_t b) { return a <= b; }
HF_INLINE bool hf_gt(int64_t a, int64_t b) { return a > b; }
HF_INLINE bool hf_ge(int64_t a, int64_t b) { return a >= b; }
HF_INLINE bool hf_eq(int64_t a, int64_t b) { return a == b; }
HF_INLINE bool hf_ne(int64_t a, int64_t b) { return a != b; }

/* For choices that call no function, so that working out both changes nothing. */
HF_INLINE int64_t hf_select(bool condition, int64_t a, int64_t b) { return condition ? a : b; }

/* What an assignment leaves in a variable of type u<width>. */
HF_INLINE uint32_t hf_wrap_unsigned(int64_t value, unsigned width)
{
    return (uint32_t)((uint64_t)value & ((UINT64_C(1) << width) - 1u));
}

/* What an assignment leaves in a variable of type i<width>. */
HF_INLINE int32_t hf_wrap_signed(int64_t value, unsigned width)
{
    const uint32_t sign = UINT32_C(1) << (width - 1u);
    return (int32_t)((int64_t)(hf_wrap_unsigned(value, width) ^ sign) - (int64_t)sign);
}

#endif
