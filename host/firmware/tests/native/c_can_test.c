/* The driver against the register model, with this file as the bus. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Included, so that a test can look at the registers and force the controller off the bus. */
#include "qemu/c_can_model.c"

#include "c_can.h"
#include "incident.h"
#include "network.h"
#include "sync.h"

bool interrupt_is_pending;

static can_frame_t mailboxes[C_CAN_OBJECTS];
static uint32_t numbers[C_CAN_OBJECTS]; /* by which the model knows each */
static uint32_t requested;
static uint32_t silent; /* a bit for each of those whose end is to raise no interrupt */
static uint32_t refused_id; /* 0 if none is */
static uint32_t bit_time;
static can_frame_t received;
static unsigned received_count, references_sent;
static incident_kind_t last_incident;

void bus_connect(uint32_t bit_time_ns) { bit_time = bit_time_ns, requested = 0; }
void sync_reference_sent(uint64_t ended) { (void)ended, references_sent++; }
uint64_t platform_frame_time(void) { return 0; }

void bus_request(uint32_t mailbox, const can_frame_t *frame)
{
    const uint32_t index = mailbox / MAILBOXES_PER_OBJECT;

    mailboxes[index] = *frame;
    numbers[index] = mailbox;
    requested |= 1u << index;
    silent &= ~(1u << index);
}

void bus_request_silently(uint32_t mailbox, const can_frame_t *frame)
{
    bus_request(mailbox, frame);
    silent |= 1u << mailbox / MAILBOXES_PER_OBJECT;
}

void bus_refuse(uint32_t id) { refused_id = id; }
void bus_filters_changed(void) { refused_id = 0; }

void bus_withdraw(uint32_t mailbox)
{
    assert(numbers[mailbox / MAILBOXES_PER_OBJECT] == mailbox);
    requested &= ~(1u << mailbox / MAILBOXES_PER_OBJECT);
}

void network_frame_received(const can_frame_t *frame, uint64_t ended)
{
    (void)ended;
    received = *frame;
    received_count++;
}

void incident_note(incident_kind_t kind, uint32_t subject, uint64_t amount)
{
    (void)subject, (void)amount, last_incident = kind;
}

void hf_assert_failed(const char *file, uint32_t line)
{
    fprintf(stderr, "%s:%u\n", file, line);
    abort();
}

static void take_interrupts(void)
{
    while (interrupt_is_pending) {
        interrupt_is_pending = false;
        c_can_interrupt_handler();
    }
}

/* Puts what the controller offers on the wire, and returns its mailbox. */
static uint32_t start_one(void)
{
    assert(requested != 0u);
    const uint32_t mailbox = numbers[__builtin_ctz(requested)];
    bus_withdraw(mailbox);
    return mailbox;
}

static void finish(uint32_t mailbox)
{
    emulated_can_sent(mailbox);
    assert(interrupt_is_pending == ((silent >> mailbox / MAILBOXES_PER_OBJECT & 1u) == 0u));
    take_interrupts();
}

/* Sends a whole frame, and returns its first byte. */
static uint8_t carry_one(void)
{
    const uint32_t mailbox = start_one();
    const uint8_t mark = mailboxes[mailbox / MAILBOXES_PER_OBJECT].data[0];
    finish(mailbox);
    return mark;
}

static bool send_marked(uint8_t slot)
{
    return c_can_send(slot, &(can_frame_t){0x100u + slot / 2u, 1, {slot}});
}

static void start(size_t id_count)
{
    uint32_t ids[20] = {CAN_ID_EXTENDED | 0x1234567u};
    for (uint32_t index = 1; index < 20u; index++) {
        ids[index] = 0x200u + index;
    }
    c_can_start(&(can_timing_t){.prescaler = 100, .tseg1 = 13, .tseg2 = 2, .sjw = 2},
                ids, id_count);
    assert(bit_time == 200000u && can.bit == 0x1C63u && can.brpe == 1u);
}

static bool gets_through(uint32_t id)
{
    const can_frame_t frame = {id, 8, {1, 2, 3, 4, 5, 6, 7, 8}};
    received_count = 0;
    emulated_can_receive(&frame);
    take_interrupts();
    assert((refused_id == id) == (received_count == 0u && (can.ctl & CTL_INIT) == 0u));
    return received_count == 1u && received.id == id && memcmp(received.data, frame.data, 8) == 0;
}

static void filters_by_id_and_format(void)
{
    start(3);
    assert(gets_through(CAN_ID_EXTENDED | 0x1234567u) && gets_through(0x202u));
    assert(!gets_through(0x203u) && !gets_through(0x1234567u >> 18));
    assert(!gets_through(CAN_ID_EXTENDED | 0x202u << 18));
    start(20);
    assert(refused_id == 0u);
    assert(gets_through(0x20Eu) && gets_through(0x213u));
}

static void sends_in_slot_order_whatever_the_order_of_requests(void)
{
    c_can_send_reference(&(can_frame_t){0x7FF, 1, {99}});
    assert(send_marked(15)); /* takes the shared object, which the others then wait for */
    for (uint8_t slot = 20; slot-- > 0;) {
        assert(slot == 15 || send_marked(slot));
    }
    for (uint8_t slot = 0; slot < 20; slot++) {
        assert(carry_one() == slot);
    }
    assert(references_sent == 0u && carry_one() == 99 && references_sent == 1u && requested == 0u);
}

static void tells_of_a_frame_that_never_left(void)
{
    for (uint8_t slot = 0; slot < 15; slot++) {
        assert(send_marked(slot) && !send_marked(slot));
        assert(carry_one() == slot && requested == 0u);
    }
}

static void keeps_a_request_that_is_made_while_the_last_frame_is_on_the_wire(void)
{
    assert(send_marked(3));
    uint32_t on_the_wire = start_one();
    assert(!c_can_send(3, &(can_frame_t){0x101, 1, {33}}));
    finish(on_the_wire);
    assert(carry_one() == 33 && requested == 0u);

    /* The model would lose the second frame if the driver left NEWDAT out. */
    assert(send_marked(3));
    on_the_wire = start_one();
    c_can_bus_write(CAN_IF1 + IF_MCTL, MCTL_TXRQST | MCTL_EOB | 1u);
    c_can_bus_write(CAN_IF1 + IF_CRQ, on_the_wire / MAILBOXES_PER_OBJECT + 1u);
    assert(requested != 0u);
    finish(on_the_wire);
    assert(requested == 0u && can.requesting == 0u);
}

static void takes_back_any_frame(void)
{
    for (uint8_t cancelled = 0; cancelled < 20; cancelled++) {
        for (uint8_t slot = 0; slot < 20; slot++) {
            assert(!c_can_cancel(slot) && send_marked(slot));
        }
        assert(c_can_cancel(cancelled) && !c_can_cancel(cancelled));
        for (uint8_t slot = 0; slot < 20; slot++) {
            assert(slot == cancelled || carry_one() == slot);
        }
        assert(requested == 0u);
    }
    c_can_send_reference(&(can_frame_t){0x7FF, 1, {99}});
    assert(c_can_cancel(CAN_REFERENCE_SLOT) && requested == 0u);
}

static void loses_no_other_frame_if_it_cancels_one_too_late(void)
{
    assert(send_marked(15) && send_marked(16) && send_marked(17));
    const uint32_t on_the_wire = start_one();
    assert(c_can_cancel(15));
    finish(on_the_wire);
    assert(carry_one() == 16 && carry_one() == 17 && requested == 0u);
}

static void tells_of_an_overwritten_frame_once(void)
{
    emulated_can_receive(&(can_frame_t){.id = 0x201});
    assert(gets_through(0x201u) && last_incident == INCIDENT_RX_OVERFLOW);
    last_incident = 0;
    assert(gets_through(0x201u) && last_incident == 0);
}

static void rejoins_after_bus_off(void)
{
    assert((can.ctl & CTL_EIE) != 0u && send_marked(2));
    can.sts |= STS_BOFF;
    can.status_interrupt = true;
    write_ctl(can.ctl | CTL_INIT);
    assert(bit_time == 0u);
    take_interrupts();
    assert(last_incident == INCIDENT_BUS_OFF && bit_time != 0u && gets_through(0x201u));
    assert(carry_one() == 2);
}

static void sends_and_receives_nothing_once_it_is_stopped(void)
{
    assert(send_marked(0));
    c_can_stop();
    assert(send_marked(1) && bit_time == 0u && requested == 0u && !gets_through(0x201u));
}

int main(void)
{
    filters_by_id_and_format();
    sends_in_slot_order_whatever_the_order_of_requests();
    tells_of_a_frame_that_never_left();
    keeps_a_request_that_is_made_while_the_last_frame_is_on_the_wire();
    takes_back_any_frame();
    loses_no_other_frame_if_it_cancels_one_too_late();
    tells_of_an_overwritten_frame_once();
    rejoins_after_bus_off();
    sends_and_receives_nothing_once_it_is_stopped();
    puts("done");
}
