/* Prints when each frame of a process expires if none leaves, and whether that is an incident. */
#include "network_stand_ins.h"

int main(void)
{
    incident_log_t log;

    join_at(0);
    for (size_t index = 0; index < hf_process.action_count; index++) {
        hf_process.actions[index].run();
    }
    while (network_next_expiry() != UINT32_MAX) {
        const hf_outgoing_t *frame = &hf_process.outgoing[0];
        bool was_queued[HF_MAX_SLOTS];

        printf("%u ", network_next_expiry());
        __builtin_memcpy(was_queued, is_queued, sizeof was_queued);
        network_withdraw_expired();
        for (size_t slot = 0; is_queued[slot] == was_queued[slot]; slot++) {
            frame++;
        }
        incident_take_all(&log);
        printf("%X%s, ", frame->id, log.count == 1 && log.first[0].subject == frame->id ? "!" : "");
    }

    /* In the next period nothing is waiting. */
    (void)network_end_period();
    assert(network_next_expiry() != UINT32_MAX);
    network_withdraw_expired();
    incident_take_all(&log);
    assert(log.count == 0);
}
