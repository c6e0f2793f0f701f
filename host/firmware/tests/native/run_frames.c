/* Gives a process one frame of each id a period, and prints its values and the frames it sends. */
#include <inttypes.h>

#include "network_stand_ins.h"

static const can_frame_t frames[] = {FRAMES};

int main(void)
{
    join_at(0);
    for (size_t first = 0; first < sizeof frames / sizeof frames[0];) {
        uint32_t values[HF_MAX_VALUES];

        /* The same frames come in two periods, so the inputs catch up with the variables. */
        for (int twice = 0; twice < 2; twice++) {
            process_begin_period();
            for (size_t index = 0; index < hf_process.incoming_count; index++) {
                receive_at(PERIOD / 4, frames[first + index]);
            }
            network_deliver(0);
            for (size_t index = 0; index < hf_process.action_count; index++) {
                hf_process.actions[index].run();
            }
            period++;
            (void)network_end_period();
        }
        first += hf_process.incoming_count;

        process_observe(values);
        for (size_t index = 0; index < hf_process.value_count; index++) {
            printf("%" PRIu32 " ", values[index]);
        }
        for (size_t slot = 0; slot < hf_process.action_count; slot++) {
            for (size_t byte = 0; byte < queued[slot].length; byte++) {
                printf("%02X", queued[slot].data[byte]);
            }
            printf(" ");
        }
        printf("\n");
    }
}
