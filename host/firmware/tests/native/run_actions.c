/* Runs a generated process on the values in INPUTS, and prints what it would report. */
#include <inttypes.h>
#include <stdio.h>

#include "process.h"
#include "processes/A/holdfast.h"

static const uint32_t inputs[] = {INPUTS};
static size_t first;
static uint32_t call_checksum;

uint32_t hf_input(size_t index, uint32_t sensed)
{
    (void)sensed;
    return inputs[first + index];
}

/* A sum, because C may make the calls of one expression in any order. */
void hf_note_call(const uint32_t *words, size_t count)
{
    for (size_t index = 0; index < count; index++) {
        call_checksum += words[index] + 1u;
    }
}

/* Its results do not all fit the model's i13. */
int16_t pure_mix(uint8_t low, int32_t wide)
{
    return (int16_t)(wide % 20000 + low);
}

bool pure_odd(bool flag, uint32_t number)
{
    return flag != (number % 2u == 1u);
}

int main(void)
{
    for (; first < sizeof inputs / sizeof inputs[0]; first += hf_process.input_count) {
        uint32_t values[HF_MAX_VALUES];

        process_begin_period();
        for (size_t index = 0; index < hf_process.action_count; index++) {
            hf_process.actions[index].run();
        }
        process_observe(values);
        for (size_t index = 0; index < hf_process.value_count; index++) {
            printf("%" PRIu32 " ", values[index]);
        }
        printf("%" PRIu32 "\n", call_checksum);
    }
}
