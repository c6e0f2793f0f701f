/*
 * The C_CAN at the level of its registers, for QEMU, which has none. The host owns the bus.
 *
 * It is as strict as the chip where a driver could be careless: a read returns what the read
 * before it fetched (the access erratum), objects wake up with rubbish in them, the bit timing is
 * locked outside configuration, and the clock gate and the pins must have been set. It has no
 * error counters, test modes, remote frames or receive FIFOs, and a transfer is never busy.
 *
 * An object can be rewritten while its frame is on the wire, and only the host knows when that is.
 * So a mailbox's number also counts the object's writes, which tells the old frame from the new.
 *
 * The driver masks interrupts around each access, so nothing here is ever interrupted.
 */
#include "c_can_registers.h"
#include "emulated_can.h"
#include "fatal.h"
#include "lm3s8962.h"

#define NS_PER_CLOCK 125u /* 8 MHz */
#define CRQ_OBJECT 0x3Fu
#define MAILBOXES_PER_OBJECT 256u

/* An object is kept as the registers of an interface, so that a transfer is a plain copy. */
typedef struct {
    uint16_t word[IF_END / 4u];
} object_t;

#define FIELD(object, offset) ((object)->word[(offset) / 4u])

static struct {
    bool powered;
    uint16_t ctl, sts, bit, brpe;
    bool status_interrupt;
    uint32_t interrupting; /* a bit for each object with INTPND, to save searching */
    uint32_t requesting;   /* and for each with TXRQST */
    uint32_t fetched;
    object_t interfaces[2];
    object_t objects[C_CAN_OBJECTS];
    uint8_t writes[C_CAN_OBJECTS];
} can;

static uint32_t pair(const object_t *object, uint32_t low_offset)
{
    return (uint32_t)FIELD(object, low_offset + 4u) << 16 | FIELD(object, low_offset);
}

static uint32_t with_bit(uint32_t bits, uint32_t index, bool set)
{
    return (bits & ~(1u << index)) | (uint32_t)set << index;
}

static void update_interrupt_line(void)
{
    if ((can.ctl & CTL_IE) != 0u && (can.status_interrupt || can.interrupting != 0u)) {
        nvic_pend(IRQ_CAN0);
    }
}

static void change_control(uint32_t index, uint32_t clear, uint32_t set)
{
    uint16_t *control = &FIELD(&can.objects[index], IF_MCTL);

    *control = (uint16_t)((*control & ~clear) | set);
    can.interrupting = with_bit(can.interrupting, index, (*control & MCTL_INTPND) != 0u);
    can.requesting = with_bit(can.requesting, index, (*control & MCTL_TXRQST) != 0u);
    update_interrupt_line();
}

static void power_up(void)
{
    HF_ASSERT((SYSCTL_RCGC0 & RCGC0_CAN0) != 0u);
    can.powered = true;
    can.ctl = CTL_INIT;
    for (uint32_t index = 0; index < C_CAN_OBJECTS; index++) {
        /* Left like this, an object swallows every frame and tells no one. */
        FIELD(&can.objects[index], IF_ARB2) = ARB_MSGVAL >> 16;
        FIELD(&can.objects[index], IF_MCTL) = MCTL_UMASK | MCTL_EOB;
    }
}

static uint32_t mailbox_of(uint32_t index)
{
    return index * MAILBOXES_PER_OBJECT + can.writes[index];
}

static bool wants_the_bus(uint32_t index)
{
    return (can.requesting >> index & 1u) != 0u && (can.ctl & CTL_INIT) == 0u &&
           (pair(&can.objects[index], IF_ARB1) & ARB_MSGVAL) != 0u;
}

static bool receives(const object_t *object)
{
    return (pair(object, IF_ARB1) & (ARB_MSGVAL | ARB_DIR_TRANSMIT)) == ARB_MSGVAL;
}

static void offer_to_bus(uint32_t index)
{
    const object_t *object = &can.objects[index];
    const uint32_t arbitration = pair(object, IF_ARB1);
    const uint32_t id = arbitration & ARB_ID;
    const uint8_t dlc = FIELD(object, IF_MCTL) & MCTL_DLC;
    can_frame_t frame = {
        .id = (arbitration & ARB_XTD) != 0u ? CAN_ID_EXTENDED | id : id >> ARB_STANDARD_SHIFT,
        .length = dlc < 8u ? dlc : 8u,
    };

    HF_ASSERT((arbitration & ARB_DIR_TRANSMIT) != 0u);
    for (uint32_t byte = 0; byte < frame.length; byte++) {
        frame.data[byte] = (uint8_t)(FIELD(object, IF_DATA + byte / 2u * 4u) >> (byte % 2u * 8u));
    }
    if ((FIELD(object, IF_MCTL) & MCTL_TXIE) != 0u) {
        bus_request(mailbox_of(index), &frame);
    } else {
        bus_request_silently(mailbox_of(index), &frame);
    }
}

static void copy_parts(object_t *to, const object_t *from, uint32_t parts)
{
    static const struct {
        uint8_t part, offset, words;
    } layout[] = {
        {CMSK_MASK, IF_MSK1, 2},  {CMSK_ARB, IF_ARB1, 2},        {CMSK_CONTROL, IF_MCTL, 1},
        {CMSK_DATAA, IF_DATA, 2}, {CMSK_DATAB, IF_DATA + 8u, 2},
    };

    for (size_t row = 0; row < sizeof layout / sizeof layout[0]; row++) {
        for (uint32_t word = 0; (parts & layout[row].part) != 0u && word < layout[row].words;
             word++) {
            const uint32_t offset = layout[row].offset + 4u * word;
            FIELD(to, offset) = FIELD(from, offset);
        }
    }
}

static void transfer(object_t *interface, uint32_t number)
{
    HF_ASSERT(number >= 1u && number <= C_CAN_OBJECTS);
    const uint32_t index = number - 1u;
    const uint32_t parts = FIELD(interface, IF_CMSK);
    const bool flag = (parts & CMSK_TXRQST_NEWDAT) != 0u;
    object_t *object = &can.objects[index];

    if ((parts & CMSK_WRITE) == 0u) {
        const uint32_t pending = (parts & CMSK_CLRINTPND) != 0u ? MCTL_INTPND : 0u;
        copy_parts(interface, object, parts);
        change_control(index, pending | (flag ? MCTL_NEWDAT : 0u), 0u);
        return;
    }
    if (wants_the_bus(index)) {
        bus_withdraw(mailbox_of(index));
    }
    can.writes[index]++;
    copy_parts(object, interface, parts);
    change_control(index, 0u, flag ? MCTL_TXRQST : 0u);
    if (wants_the_bus(index)) {
        offer_to_bus(index);
    }
    if (receives(object)) {
        bus_filters_changed();
    }
}

static uint32_t bit_time_ns(void)
{
    const uint32_t prescaler = ((can.brpe & 0xFu) << 6 | (can.bit & 0x3Fu)) + 1u;
    const uint32_t quanta = 1u + ((can.bit >> 8 & 0xFu) + 1u) + ((can.bit >> 12 & 0x7u) + 1u);
    return prescaler * quanta * NS_PER_CLOCK;
}

static void write_ctl(uint16_t value)
{
    const bool toggled = ((can.ctl ^ value) & CTL_INIT) != 0u;

    can.ctl = value;
    if (toggled && (value & CTL_INIT) != 0u) {
        bus_connect(0);
    } else if (toggled) {
        HF_ASSERT((GPIO_AFSEL(GPIOD) & GPIO_DEN(GPIOD) & CAN0_PINS) == CAN0_PINS);
        can.sts &= (uint16_t)~STS_BOFF;
        bus_connect(bit_time_ns());
        for (uint32_t index = 0; index < C_CAN_OBJECTS; index++) {
            if (wants_the_bus(index)) {
                offer_to_bus(index);
            }
        }
    }
    update_interrupt_line();
}

/* The interface that `offset` falls in, or NULL. Makes the offset relative to it. */
static object_t *interface_at(uint32_t *offset)
{
    const uint32_t base = *offset >= CAN_IF2 ? CAN_IF2 : CAN_IF1;

    if (*offset < base || *offset >= base + IF_END) {
        return NULL;
    }
    *offset -= base;
    return &can.interfaces[base == CAN_IF2];
}

void c_can_bus_write(uint32_t offset, uint32_t value)
{
    if (!can.powered) {
        power_up();
    }
    const bool configurable = (can.ctl & (CTL_INIT | CTL_CCE)) == (CTL_INIT | CTL_CCE);
    object_t *interface = interface_at(&offset);

    if (interface != NULL && offset == IF_CRQ) {
        transfer(interface, value & CRQ_OBJECT);
    } else if (interface != NULL) {
        FIELD(interface, offset) = (uint16_t)value;
    } else if (offset == CAN_CTL) {
        write_ctl((uint16_t)value);
    } else if (offset == CAN_BIT && configurable) {
        can.bit = (uint16_t)value;
    } else if (offset == CAN_BRPE && configurable) {
        can.brpe = (uint16_t)value;
    }
}

static uint32_t interrupt_cause(void)
{
    return can.status_interrupt ? INT_STATUS : (uint32_t)__builtin_ffs((int)can.interrupting);
}

static uint32_t fetch(uint32_t offset)
{
    const object_t *interface = interface_at(&offset);

    if (interface != NULL) {
        return FIELD(interface, offset);
    }
    switch (offset) {
    case CAN_CTL:
        return can.ctl;
    case CAN_STS:
        can.status_interrupt = false;
        return can.sts;
    case CAN_BIT:
        return can.bit;
    case CAN_INT:
        return interrupt_cause();
    case CAN_BRPE:
        return can.brpe;
    case CAN_TXRQ1:
        return can.requesting & 0xFFFFu;
    case CAN_TXRQ2:
        return can.requesting >> 16;
    default:
        return 0;
    }
}

uint32_t c_can_bus_read(uint32_t offset)
{
    const uint32_t stale = can.fetched;

    if (!can.powered) {
        power_up();
    }
    can.fetched = fetch(offset);
    return stale;
}

static bool accepts(const object_t *object, uint32_t arbitration)
{
    const uint32_t own = pair(object, IF_ARB1);
    const bool masked = (FIELD(object, IF_MCTL) & MCTL_UMASK) != 0u;
    const uint32_t mask = masked ? pair(object, IF_MSK1) : MSK_MXTD | ARB_ID;
    const uint32_t id_bits = (arbitration & ARB_XTD) != 0u ? ARB_ID : 0x7FFu << ARB_STANDARD_SHIFT;
    const uint32_t compared = (mask & id_bits) | ((mask & MSK_MXTD) != 0u ? ARB_XTD : 0u);

    return receives(object) && ((own ^ arbitration) & compared) == 0u;
}

static void store(uint32_t index, uint32_t arbitration, const can_frame_t *frame)
{
    object_t *object = &can.objects[index];
    const uint32_t control = FIELD(object, IF_MCTL);
    const uint32_t lost = (control & MCTL_NEWDAT) != 0u ? MCTL_MSGLST : 0u;
    const uint32_t interrupt = (control & MCTL_RXIE) != 0u ? MCTL_INTPND : 0u;

    if (pair(object, IF_ARB1) != (ARB_MSGVAL | arbitration)) {
        bus_filters_changed(); /* an object's id is also its filter */
    }
    FIELD(object, IF_ARB1) = (uint16_t)arbitration;
    FIELD(object, IF_ARB2) = (uint16_t)((ARB_MSGVAL | arbitration) >> 16);
    for (uint32_t byte = 0; byte < sizeof frame->data; byte += 2u) {
        FIELD(object, IF_DATA + 2u * byte) =
            (uint16_t)(frame->data[byte + 1u] << 8 | frame->data[byte]);
    }
    change_control(index, MCTL_DLC, frame->length | MCTL_NEWDAT | lost | interrupt);
}

void emulated_can_receive(const can_frame_t *frame)
{
    const bool extended = (frame->id & CAN_ID_EXTENDED) != 0u;
    const uint32_t arbitration =
        extended ? ARB_XTD | (frame->id & ARB_ID) : frame->id << ARB_STANDARD_SHIFT;

    if ((can.ctl & CTL_INIT) != 0u) {
        return;
    }
    for (uint32_t index = 0; index < C_CAN_OBJECTS; index++) {
        if (accepts(&can.objects[index], arbitration)) {
            store(index, arbitration, frame);
            return;
        }
    }
    bus_refuse(frame->id);
}

/* The end of a frame clears the request, unless NEWDAT has been set since the frame began. */
void emulated_can_sent(uint32_t mailbox)
{
    const uint32_t index = mailbox / MAILBOXES_PER_OBJECT;
    const uint32_t control = FIELD(&can.objects[index], IF_MCTL);
    const bool was_rewritten = mailbox != mailbox_of(index);
    const bool has_new_data = was_rewritten && (control & MCTL_NEWDAT) != 0u;

    if (was_rewritten && !has_new_data && wants_the_bus(index)) {
        bus_withdraw(mailbox_of(index));
    }
    change_control(index, has_new_data ? 0u : MCTL_TXRQST | MCTL_NEWDAT,
                   (control & MCTL_TXIE) != 0u ? MCTL_INTPND : 0u);
}
