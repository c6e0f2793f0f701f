/*
 * The link is QEMU's standard input and output, reached through semihosting. While a read blocks,
 * no instruction runs and so no virtual time passes: that is what keeps the boards in step.
 *
 * The two structures are mirrored in the host's lock-step protocol, and change only with VERSION.
 */
#include "host_link.h"

#include "config.h"
#include "cortex_m.h"
#include "emulated_can.h"
#include "harness.h"
#include "platform.h"

#define VERSION 2u

enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT = 0x18 };
enum { MODE_READ = 0, MODE_WRITE = 4 };
#define EXIT_RUNTIME_ERROR 0x20023u

typedef enum {
    NOTICE_HELLO = 1,    /* subject: VERSION; argument: the CPU's clock rate */
    NOTICE_CONNECT = 2,  /* argument: the bit time */
    NOTICE_REQUEST = 3,  /* subject: the mailbox; argument: the period's age; with time and frame */
    NOTICE_WITHDRAW = 4, /* subject: the mailbox */
    NOTICE_WAIT = 5,     /* argument: until when; with a time; the host replies */
    NOTICE_HALT = 6,
    NOTICE_PERIOD = 7,         /* subject: its number; with the time at which it began */
    NOTICE_SILENT_REQUEST = 8, /* as NOTICE_REQUEST */
    NOTICE_REFUSE = 9,         /* subject: the id */
    NOTICE_FILTERS_CHANGED = 10,
} notice_kind_t;

typedef struct {
    uint32_t kind;
    uint32_t subject;
    uint64_t time;
    uint64_t argument;
    can_frame_t frame;
} notice_t;

typedef enum {
    EVENT_NONE = 0,
    EVENT_RECEIVED = 1,
    EVENT_SENT = 2,
    EVENT_RESET = 3,
    EVENT_SENT_SILENTLY = 4, /* another reply follows */
} event_t;

typedef struct {
    uint64_t resume_at;
    uint64_t quiet_before;
    uint64_t event_at;
    uint16_t event;
    uint16_t mailbox;
    uint32_t serial_bytes; /* these follow the reply */
    can_frame_t frame;
} reply_t;

_Static_assert(sizeof(notice_t) == 40 && sizeof(reply_t) == 48, "the host counts on this layout");

static uint32_t from_host;
static uint32_t to_host;
static uint64_t quiet_before;
static reply_t reply;
static bool has_refused;

/* Requests carry their time, so they can wait here for the next exchange. */
static notice_t outbox[8];
static size_t outbox_count;

static uint32_t semihost(uint32_t operation, uintptr_t argument)
{
    register uint32_t r0 __asm("r0") = operation;
    register uintptr_t r1 __asm("r1") = argument;
    __asm volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uint32_t open_console(uint32_t mode)
{
    static const char name[] = ":tt";
    const uint32_t block[] = {(uintptr_t)name, mode, sizeof name - 1u};
    return semihost(SYS_OPEN, (uintptr_t)block);
}

static void transfer(uint32_t operation, uint32_t handle, void *buffer, size_t length)
{
    while (length > 0u) {
        const uint32_t block[] = {handle, (uintptr_t)buffer, length};
        const uint32_t left = semihost(operation, (uintptr_t)block);
        if (left >= length) {
            (void)semihost(SYS_EXIT, EXIT_RUNTIME_ERROR); /* the host has gone */
        }
        buffer = (uint8_t *)buffer + (length - left);
        length = left;
    }
}

static void flush(void)
{
    transfer(SYS_WRITE, to_host, outbox, outbox_count * sizeof outbox[0]);
    outbox_count = 0;
}

static notice_t *post(notice_kind_t kind, uint32_t subject, uint64_t argument)
{
    if (outbox_count == sizeof outbox / sizeof outbox[0]) {
        flush();
    }
    /* The host's promise assumed that this board would do nothing on the bus. */
    quiet_before = kind == NOTICE_PERIOD ? quiet_before : 0u;

    notice_t *notice = &outbox[outbox_count++];
    notice->kind = kind;
    notice->subject = subject;
    notice->argument = argument;
    return notice;
}

/* At once, so that the host does not blame QEMU for firmware that hangs as it starts. */
void platform_start(void)
{
    from_host = open_console(MODE_READ);
    to_host = open_console(MODE_WRITE);
    (void)post(NOTICE_HELLO, VERSION, BOARD_CPU_HZ);
    flush();
}

void bus_connect(uint32_t bit_time_ns)
{
    (void)post(NOTICE_CONNECT, 0, bit_time_ns);
}

static void post_request(notice_kind_t kind, uint32_t mailbox, const can_frame_t *frame)
{
    const uint64_t now = platform_now();
    notice_t *notice = post(kind, mailbox, platform_cycles_into_period(now));
    notice->time = now;
    notice->frame = *frame;
}

void bus_request(uint32_t mailbox, const can_frame_t *frame)
{
    post_request(NOTICE_REQUEST, mailbox, frame);
}

void bus_request_silently(uint32_t mailbox, const can_frame_t *frame)
{
    post_request(NOTICE_SILENT_REQUEST, mailbox, frame);
}

void bus_withdraw(uint32_t mailbox)
{
    (void)post(NOTICE_WITHDRAW, mailbox, 0);
}

void bus_refuse(uint32_t id)
{
    has_refused = true;
    (void)post(NOTICE_REFUSE, id, 0);
}

void bus_filters_changed(void)
{
    if (has_refused) {
        has_refused = false;
        (void)post(NOTICE_FILTERS_CHANGED, 0, 0);
    }
}

/* QEMU feeds its own UART from another thread, at no fixed instruction, so input comes this way. */
static void receive_serial(size_t count)
{
    static uint8_t chunk[64];

    while (count > 0u) {
        const size_t length = count < sizeof chunk ? count : sizeof chunk;
        transfer(SYS_READ, from_host, chunk, length);
        /* cppcheck-suppress knownConditionTrueFalse ; it takes the lesser of two for 0 */
        for (size_t index = 0; index < length; index++) {
            harness_byte_received(chunk[index]);
        }
        count -= length;
    }
}

void host_period_began(uint32_t period, uint64_t time)
{
    post(NOTICE_PERIOD, period, 0)->time = time;
}

/* A busy board hears of a frame only at its next tick, which a real interrupt does not wait for. */
uint64_t platform_frame_time(void)
{
    return reply.event_at;
}

bool host_is_quiet_through(uint64_t time)
{
    return time < quiet_before;
}

uint64_t host_wait(uint64_t now, uint64_t until)
{
    post(NOTICE_WAIT, 0, until)->time = now;
    flush();
    transfer(SYS_READ, from_host, &reply, sizeof reply);
    while (reply.event == EVENT_SENT_SILENTLY) {
        emulated_can_sent(reply.mailbox);
        transfer(SYS_READ, from_host, &reply, sizeof reply);
    }
    receive_serial(reply.serial_bytes);

    quiet_before = reply.quiet_before;
    if (reply.event == EVENT_RECEIVED) {
        emulated_can_receive(&reply.frame);
    } else if (reply.event == EVENT_SENT) {
        emulated_can_sent(reply.mailbox);
    } else if (reply.event == EVENT_RESET) {
        system_reset();
    }
    return reply.resume_at;
}

void host_goodbye(void)
{
    (void)post(NOTICE_HALT, 0, 0);
    for (;;) {
        (void)host_wait(0, UINT64_MAX);
    }
}
