/*
 * The controller sends its lowest-numbered pending object first, whatever the id. So each slot has
 * an object of its own, in order: the most urgent frame leaves first, frames with one id keep
 * their order, and the next frame joins arbitration without waiting for software.
 *
 * Fifteen objects receive and fifteen transmit in this way. Any further slots take turns in one
 * more object, where a frame can wait behind a less urgent one, and the clock's reference has the
 * last. With more ids than receive objects, the last of those accepts everything.
 *
 * The task uses interface 1 and the interrupt handler interface 2, so neither disturbs the other.
 * Either may cancel a frame, which is done through interface 2 with interrupts masked.
 */
#include "c_can.h"

#include "c_can_registers.h"
#include "config.h"
#include "cortex_m.h"
#include "fatal.h"
#include "incident.h"
#include "network.h"
#include "platform.h"
#include "sync.h"

#define FIRST_RX_OBJECT 1u
#define LAST_RX_OBJECT 15u
#define FIRST_TX_OBJECT 16u
#define SHARED_OBJECT 31u
#define REFERENCE_OBJECT 32u

#define OWN_SLOTS (SHARED_OBJECT - FIRST_TX_OBJECT)
#define SHARING_SLOTS (HF_MAX_SLOTS > OWN_SLOTS ? HF_MAX_SLOTS - OWN_SLOTS : 1u)

#define RX_CONTROL (MCTL_UMASK | MCTL_RXIE | MCTL_EOB)
#define TX_CONTROL (MCTL_NEWDAT | MCTL_TXRQST | MCTL_EOB)
#define ACCESS_DELAY_CYCLES (BOARD_CPU_HZ / 1000000u)
#define BUSY_POLLS 100u /* a transfer takes at most 6 cycles of the controller's clock */

static struct {
    can_frame_t frames[SHARING_SLOTS];
    bool waiting[SHARING_SLOTS];
    bool object_in_use;
    uint16_t in_object; /* whose frame that is */
} sharing;

/*
 * Erratum: the controller is slower than the bus in front of it. The first read of a register
 * returns stale data, and any access needs a pause before the next. Another access in between
 * would spoil either, hence the masking.
 */
static uint32_t read_register(uint32_t offset)
{
    const uint32_t mask = interrupts_off();
    (void)c_can_bus_read(offset);
    delay_cycles(ACCESS_DELAY_CYCLES);
    const uint32_t value = c_can_bus_read(offset);
    interrupts_restore(mask);
    return value & 0xFFFFu;
}

static void write_register(uint32_t offset, uint32_t value)
{
    const uint32_t mask = interrupts_off();
    c_can_bus_write(offset, value & 0xFFFFu);
    delay_cycles(ACCESS_DELAY_CYCLES);
    interrupts_restore(mask);
}

static void write_pair(uint32_t low_offset, uint32_t value)
{
    write_register(low_offset, value);
    write_register(low_offset + 4u, value >> 16);
}

/* Moves the `parts` of an object to or from an interface, and waits until that is done. */
static void transfer(uint32_t interface, uint32_t parts, uint32_t object)
{
    write_register(interface + IF_CMSK, parts);
    write_register(interface + IF_CRQ, object);
    for (uint32_t poll = 0; (read_register(interface + IF_CRQ) & CRQ_BUSY) != 0u; poll++) {
        HF_ASSERT(poll < BUSY_POLLS);
    }
}

static uint32_t id_to_arbitration(uint32_t id)
{
    return (id & CAN_ID_EXTENDED) != 0u ? ARB_XTD | (id & ARB_ID) : id << ARB_STANDARD_SHIFT;
}

static uint32_t arbitration_to_id(uint32_t arbitration)
{
    const uint32_t bits = arbitration & ARB_ID;
    return (arbitration & ARB_XTD) != 0u ? CAN_ID_EXTENDED | bits : bits >> ARB_STANDARD_SHIFT;
}

/* The objects' memory is undefined after a reset. */
static void invalidate_objects(void)
{
    write_pair(CAN_IF1 + IF_ARB1, 0u);
    write_register(CAN_IF1 + IF_MCTL, 0u);
    for (uint32_t object = 1; object <= C_CAN_OBJECTS; object++) {
        transfer(CAN_IF1, CMSK_WRITE | CMSK_ARB | CMSK_CONTROL, object);
    }
    for (uint32_t object = 1; object <= C_CAN_OBJECTS; object++) {
        transfer(CAN_IF1, CMSK_CLRINTPND | CMSK_TXRQST_NEWDAT, object);
    }
}

static void set_timing(const can_timing_t *timing)
{
    const uint32_t prescaler = timing->prescaler - 1u;

    write_register(CAN_CTL, CTL_INIT | CTL_CCE);
    write_register(CAN_BIT, (timing->tseg2 - 1u) << 12 | (timing->tseg1 - 1u) << 8 |
                                (timing->sjw - 1u) << 6 | (prescaler & 0x3Fu));
    write_register(CAN_BRPE, prescaler >> 6);
    write_register(CAN_CTL, CTL_INIT);
}

static void listen(uint32_t object, uint32_t id, bool accept_all)
{
    write_pair(CAN_IF1 + IF_MSK1, accept_all ? MSK_MDIR : MSK_MDIR | MSK_MXTD | ARB_ID);
    write_pair(CAN_IF1 + IF_ARB1, ARB_MSGVAL | id_to_arbitration(id));
    write_register(CAN_IF1 + IF_MCTL, RX_CONTROL);
    transfer(CAN_IF1, CMSK_WRITE | CMSK_MASK | CMSK_ARB | CMSK_CONTROL, object);
}

void c_can_start(const can_timing_t *timing, const uint32_t *ids, size_t id_count)
{
    write_register(CAN_CTL, CTL_INIT);
    invalidate_objects();
    set_timing(timing);
    for (uint32_t index = 0; index < id_count && index < LAST_RX_OBJECT; index++) {
        const uint32_t object = FIRST_RX_OBJECT + index;
        listen(object, ids[index], object == LAST_RX_OBJECT && id_count > LAST_RX_OBJECT);
    }
    (void)read_register(CAN_STS); /* clears a status interrupt left from before */
    write_register(CAN_CTL, CTL_IE | CTL_EIE);
}

void c_can_stop(void)
{
    write_register(CAN_CTL, CTL_INIT);
}

static bool is_pending(uint32_t object)
{
    const uint32_t requests = read_register(object <= 16u ? CAN_TXRQ1 : CAN_TXRQ2);
    return (requests & (1u << ((object - 1u) % 16u))) != 0u;
}

/* The object's last frame may be on the wire. Without NEWDAT, its end would clear this request. */
static void request(uint32_t interface, uint32_t object, const can_frame_t *frame)
{
    const uint32_t notify = object >= SHARED_OBJECT ? MCTL_TXIE : 0u;

    for (uint32_t byte = 0; byte < frame->length; byte += 2u) {
        write_register(interface + IF_DATA + 2u * byte,
                       (uint32_t)frame->data[byte + 1u] << 8 | frame->data[byte]);
    }
    write_pair(interface + IF_ARB1, ARB_MSGVAL | ARB_DIR_TRANSMIT | id_to_arbitration(frame->id));
    write_register(interface + IF_MCTL, TX_CONTROL | notify | frame->length);
    transfer(interface, CMSK_WRITE | CMSK_ARB | CMSK_CONTROL | CMSK_DATAA | CMSK_DATAB, object);
}

/* Call it from the interrupt handler, or with interrupts masked. */
static void pass_on_shared_object(uint32_t interface)
{
    for (size_t index = 0; index < SHARING_SLOTS && !sharing.object_in_use; index++) {
        if (sharing.waiting[index]) {
            sharing.waiting[index] = false;
            sharing.object_in_use = true;
            sharing.in_object = (uint16_t)index;
            request(interface, SHARED_OBJECT, &sharing.frames[index]);
        }
    }
}

static bool send_through_shared_object(size_t index, const can_frame_t *frame)
{
    HF_ASSERT(index < SHARING_SLOTS);
    const uint32_t mask = interrupts_off();
    const bool was_free = !sharing.waiting[index];
    sharing.frames[index] = *frame;
    sharing.waiting[index] = true;
    pass_on_shared_object(CAN_IF1);
    interrupts_restore(mask);
    return was_free;
}

bool c_can_send(size_t slot, const can_frame_t *frame)
{
    if (slot >= OWN_SLOTS) {
        return send_through_shared_object(slot - OWN_SLOTS, frame);
    }
    const uint32_t object = FIRST_TX_OBJECT + (uint32_t)slot;
    const bool was_free = !is_pending(object);
    request(CAN_IF1, object, frame);
    return was_free;
}

void c_can_send_reference(const can_frame_t *frame)
{
    request(CAN_IF1, REFERENCE_OBJECT, frame);
}

static bool cancel_object(uint32_t object)
{
    if (!is_pending(object)) {
        return false;
    }
    write_register(CAN_IF2 + IF_MCTL, MCTL_EOB);
    transfer(CAN_IF2, CMSK_WRITE | CMSK_CONTROL, object);
    return true;
}

static bool cancel_sharing_slot(size_t index)
{
    HF_ASSERT(index < SHARING_SLOTS);
    const bool was_waiting = sharing.waiting[index];

    sharing.waiting[index] = false;
    if (sharing.in_object != index || !cancel_object(SHARED_OBJECT)) {
        return was_waiting;
    }
    sharing.object_in_use = false;
    pass_on_shared_object(CAN_IF2);
    return true;
}

bool c_can_cancel(size_t slot)
{
    const uint32_t mask = interrupts_off();
    bool was_waiting;

    if (slot == CAN_REFERENCE_SLOT) {
        was_waiting = cancel_object(REFERENCE_OBJECT);
    } else if (slot >= OWN_SLOTS) {
        was_waiting = cancel_sharing_slot(slot - OWN_SLOTS);
    } else {
        was_waiting = cancel_object(FIRST_TX_OBJECT + (uint32_t)slot);
    }
    interrupts_restore(mask);
    return was_waiting;
}

static void receive(uint32_t object, uint64_t ended)
{
    /* Two transfers, as in TI's and Linux's drivers: only later chips are known to take one. */
    transfer(CAN_IF2, CMSK_ARB | CMSK_CONTROL | CMSK_CLRINTPND | CMSK_DATAA | CMSK_DATAB, object);
    transfer(CAN_IF2, CMSK_TXRQST_NEWDAT, object);

    const uint32_t control = read_register(CAN_IF2 + IF_MCTL);
    const uint32_t arbitration =
        read_register(CAN_IF2 + IF_ARB2) << 16 | read_register(CAN_IF2 + IF_ARB1);
    const uint8_t dlc = control & MCTL_DLC;
    can_frame_t frame = {.id = arbitration_to_id(arbitration), .length = dlc < 8u ? dlc : 8u};

    for (uint32_t byte = 0; byte < frame.length; byte += 2u) {
        const uint32_t pair = read_register(CAN_IF2 + IF_DATA + 2u * byte);
        frame.data[byte] = (uint8_t)pair;
        frame.data[byte + 1u] = (uint8_t)(pair >> 8);
    }
    if ((control & MCTL_MSGLST) != 0u) {
        incident_note(INCIDENT_RX_OVERFLOW, 0, 0);
        write_register(CAN_IF2 + IF_MCTL, RX_CONTROL); /* only a write clears the flag */
        transfer(CAN_IF2, CMSK_WRITE | CMSK_CONTROL, object);
    }
    network_frame_received(&frame, ended);
}

/* At bus-off the controller sets INIT and stays out until software clears it. */
static void recover_if_bus_off(void)
{
    const bool bus_off = (read_register(CAN_STS) & STS_BOFF) != 0u;

    if (bus_off && (read_register(CAN_CTL) & CTL_INIT) != 0u) {
        incident_note(INCIDENT_BUS_OFF, 0, 0);
        write_register(CAN_CTL, CTL_IE | CTL_EIE);
    }
}

void c_can_interrupt_handler(void)
{
    for (;;) {
        /* The slow register reads must not count as part of a reference frame's time. */
        const uint64_t ended = platform_frame_time();
        const uint32_t cause = read_register(CAN_INT);

        if (cause == 0u) {
            return;
        }
        if (cause == INT_STATUS) {
            recover_if_bus_off();
        } else if (cause <= LAST_RX_OBJECT) {
            receive(cause, ended);
        } else if (cause == REFERENCE_OBJECT) {
            sync_reference_sent(ended);
            transfer(CAN_IF2, CMSK_CLRINTPND, cause);
        } else {
            transfer(CAN_IF2, CMSK_CLRINTPND, cause);
            /* What has ended may be a frame that was cancelled too late, and not its successor. */
            sharing.object_in_use = HF_WITHDRAWS_FRAMES && is_pending(SHARED_OBJECT);
            pass_on_shared_object(CAN_IF2);
        }
    }
}
