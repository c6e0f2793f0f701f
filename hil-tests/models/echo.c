#include "holdfast.h"

/* The emulated rig starts a board by a byte on its serial line, which production never reads. */
void platform_await_harness(void);

static volatile bool is_started;
static uint32_t trouble;

void harness_byte_received(uint8_t byte)
{
    (void)byte;
    is_started = true;
}

void hook_start(bool reset_by_watchdog)
{
    (void)reset_by_watchdog;
    while (!is_started) {
        platform_await_harness();
    }
}

uint16_t hook_read_count(void)
{
    static uint16_t count;
    return ++count;
}

void hook_trouble(uint32_t what)
{
    trouble |= what;
}

uint16_t hook_read_trouble(void)
{
    return (uint16_t)trouble;
}
