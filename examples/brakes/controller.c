/* The controller has no sensor and no actuator. It only keeps a record, for a debugger to read. */
#include "holdfast.h"

static volatile struct {
    bool was_reset;
    uint32_t troubles;
} record;

void hook_start(bool reset_by_watchdog)
{
    record.was_reset = reset_by_watchdog;
}

void hook_trouble(uint32_t what)
{
    record.troubles |= what;
}
