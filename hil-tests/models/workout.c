/* The hooks of both processes of workout.toml, for a production build. */
#include <assert.h>

#include "holdfast.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* These two have the names of variables in the runtime, which must not confuse an emulator. */
static volatile uint32_t state;
static volatile uint32_t period_start;

void hook_start(bool reset_by_watchdog)
{
    state = reset_by_watchdog;
}

void hook_trouble(uint32_t what)
{
    state = what;
}

int16_t hook_read_sensor(void)
{
    return 1;
}

uint32_t hook_read_step(void)
{
    const uint32_t period = ++period_start;

    /* mischief */
    return period;
}

void hook_write_alarms(uint8_t value)
{
    state = value;
}

void hook_write_sum(int32_t value)
{
    state = (uint32_t)value;
}
