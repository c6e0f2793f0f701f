/*
 * Signals in a frame whose bytes are one number, with the first byte lowest. `start` and `width`
 * are as in a DBC file, where `16|12@1` is little-endian and `7|12@0` is big-endian. A signal has
 * 1 to 32 bits, and lies within the frame. Only the generated processes include this.
 */
#ifndef HF_SIGNALS_H
#define HF_SIGNALS_H

#include "arithmetic.h"

HF_INLINE uint64_t hf_low_bits(uint64_t bits, unsigned width)
{
    return bits & ((UINT64_C(1) << width) - 1u);
}

/* `start` is the signal's least significant bit. */

HF_INLINE uint64_t hf_pack_little(int64_t value, unsigned start, unsigned width)
{
    return hf_low_bits((uint64_t)value, width) << start;
}

HF_INLINE uint32_t hf_unpack_little(uint64_t data, unsigned start, unsigned width)
{
    return (uint32_t)hf_low_bits(data >> start, width);
}

/* `start` is the most significant bit. With the bytes reversed, the signal is little-endian. */

HF_INLINE unsigned hf_reversed_start(unsigned start, unsigned width)
{
    const unsigned top = (7u - start / 8u) * 8u + start % 8u;

    return top + 1u - width;
}

HF_INLINE uint64_t hf_pack_big(int64_t value, unsigned start, unsigned width)
{
    return __builtin_bswap64(hf_pack_little(value, hf_reversed_start(start, width), width));
}

HF_INLINE uint32_t hf_unpack_big(uint64_t data, unsigned start, unsigned width)
{
    return hf_unpack_little(__builtin_bswap64(data), hf_reversed_start(start, width), width);
}

#endif
