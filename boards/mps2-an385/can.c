/* An ideal CAN controller, straight on the emulated bus: a mailbox for each slot, and no filter. */
#include "can.h"

#include "config.h"
#include "cortex_m.h"
#include "emulated_can.h"
#include "network.h"
#include "platform.h"
#include "sync.h"

#define NS_PER_CLOCK 125u /* 8 MHz, as board.toml says */
#define REFERENCE_MAILBOX HF_MAX_SLOTS

static bool is_waiting[HF_MAX_SLOTS + 1u];
static can_frame_t received;

void board_can_start(const can_timing_t *timing, const uint32_t *ids, size_t id_count)
{
    (void)ids;
    (void)id_count;
    const uint32_t mask = interrupts_off();
    bus_connect(timing->prescaler * (1u + timing->tseg1 + timing->tseg2) * NS_PER_CLOCK);
    nvic_enable(CAN_IRQ, 0xA0u);
    interrupts_restore(mask);
}

bool board_can_send(size_t slot, const can_frame_t *frame)
{
    const uint32_t mask = interrupts_off();
    const bool was_free = !is_waiting[slot];
    is_waiting[slot] = true;
    bus_request(slot, frame);
    interrupts_restore(mask);
    return was_free;
}

void board_can_send_reference(const can_frame_t *frame)
{
    (void)board_can_send(REFERENCE_MAILBOX, frame);
}

bool board_can_cancel(size_t slot)
{
    const size_t mailbox = slot == CAN_REFERENCE_SLOT ? REFERENCE_MAILBOX : slot;
    const uint32_t mask = interrupts_off();
    const bool was_waiting = is_waiting[mailbox];

    if (was_waiting) {
        is_waiting[mailbox] = false;
        bus_withdraw(mailbox);
    }
    interrupts_restore(mask);
    return was_waiting;
}

void board_can_stop(void)
{
    bus_connect(0);
}

void emulated_can_sent(uint32_t mailbox)
{
    is_waiting[mailbox] = false;
    if (mailbox == REFERENCE_MAILBOX) {
        sync_reference_sent(platform_frame_time());
    }
}

void emulated_can_receive(const can_frame_t *frame)
{
    received = *frame;
    nvic_pend(CAN_IRQ);
}

void can_interrupt_handler(void)
{
    network_frame_received(&received, platform_frame_time());
}
