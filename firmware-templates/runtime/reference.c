#include "reference.h"

#include "config.h"

enum { BYTE_COUNT = 0, BYTE_PERIOD = 1, BYTE_MICROS = 5 };

#define MICROS_UNKNOWN (-0x800000)
#define MICROS_MAX 0x7FFFFF
#define CYCLES_PER_MICRO ((int32_t)(BOARD_CPU_HZ / 1000000u))
#define CYCLES_MAX ((int64_t)MICROS_MAX * CYCLES_PER_MICRO)

_Static_assert(BOARD_CPU_HZ % 1000000u == 0u, "references count whole microseconds");

static void put_bytes(uint8_t *bytes, size_t count, uint32_t value)
{
    for (size_t index = 0; index < count; index++) {
        bytes[index] = (uint8_t)(value >> (8u * index));
    }
}

static uint32_t get_bytes(const uint8_t *bytes, size_t count)
{
    uint32_t value = 0;
    while (count-- > 0u) {
        value = value << 8 | bytes[count];
    }
    return value;
}

static uint32_t encode_period(uint64_t period, uint8_t count)
{
    if (HF_HAS_SLOWER_ACTIONS && count % 2u != 0u) {
        return (uint32_t)(period >> 32) << 16 | (uint16_t)period;
    }
    return (uint32_t)period;
}

/* `earlier` is the field of the reference before, whose number may lack a carry that this has. */
static uint64_t decode_period(uint32_t field, uint32_t earlier, uint8_t count)
{
    if (!HF_HAS_SLOWER_ACTIONS) {
        return field;
    }
    const bool low_has_wrapped = (uint16_t)field < (uint16_t)earlier;
    if (count % 2u != 0u) {
        const uint32_t middle = (earlier >> 16) + (low_has_wrapped ? 1u : 0u);
        return (uint64_t)(field >> 16) << 32 | middle << 16 | (uint16_t)field;
    }
    const uint32_t high = (earlier >> 16) + (low_has_wrapped && field >> 16 == 0u ? 1u : 0u);
    return (uint64_t)high << 32 | field;
}

void hf_reference_write(reference_t *last, mark_t period, uint8_t *data)
{
    const int64_t cycles = last->end - last->sent_in.start;
    const bool is_known = last->is_timed && cycles > -CYCLES_MAX && cycles < CYCLES_MAX;
    const int32_t micros = is_known ? (int32_t)cycles / CYCLES_PER_MICRO : MICROS_UNKNOWN;

    data[BYTE_COUNT] = ++last->count;
    put_bytes(&data[BYTE_PERIOD], 4, encode_period(last->sent_in.period, last->count));
    put_bytes(&data[BYTE_MICROS], 3, (uint32_t)micros);
    last->sent_in = period;
    last->is_timed = false;
}

bool hf_reference_read(reference_t *last, const uint8_t *data, int64_t ended, reading_t *reading)
{
    const uint8_t count = data[BYTE_COUNT];
    const uint32_t period_field = get_bytes(&data[BYTE_PERIOD], 4);
    const int32_t micros = (int32_t)(get_bytes(&data[BYTE_MICROS], 3) ^ 0x800000u) - 0x800000;
    const bool is_reading =
        last->is_timed && count == (uint8_t)(last->count + 1u) && micros != MICROS_UNKNOWN;

    if (is_reading) {
        reading->mark.period = decode_period(period_field, last->period_field, count);
        reading->mark.start = last->end - (int64_t)micros * CYCLES_PER_MICRO;
        reading->taken_at = last->end;
    }
    last->count = count;
    last->period_field = period_field;
    last->end = ended;
    last->is_timed = true;
    return is_reading;
}
