/* Production's supervisor, with the waits that it asks for added up and printed in milliseconds. */
#include <stdio.h>

static uint64_t waited;

#define delay_cycles(cycles) (waited += (cycles))
#include "production/supervisor.c"

static hf_sync_t role = {.keeper_count = 1};
const hf_process_t hf_process = {.sync = &role};

void board_watchdog_start(uint32_t cycles) { (void)cycles; }
void board_watchdog_feed(void) {}

static void start(bool is_master, reset_cause_t cause)
{
    waited = 0;
    role.is_master = is_master;
    (void)supervisor_start(cause);
    printf("%u ", (unsigned)(waited / (BOARD_CPU_HZ / 1000u)));
}

int main(void)
{
    start(true, RESET_EXTERNAL);
    start(true, RESET_WATCHDOG);
    start(false, RESET_EXTERNAL);
}
