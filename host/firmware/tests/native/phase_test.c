/*
 * The schedule and the shared clock, around the wraps of the period's number. The time master runs
 * first, and its references are kept. Then a follower hears them, from each one in turn onwards.
 */
#include <assert.h>
#include <setjmp.h>
#include <stdio.h>
#include <string.h>

#include "config.h"

typedef uint32_t TickType_t;
typedef uint32_t StackType_t;
typedef int StaticTask_t;

#define configINITIAL_TICK_COUNT 0u
#define configMAX_PRIORITIES 3
#define xTaskCreateStatic(task, name, words, argument, priority, stack, memory) \
    ((void)(stack), (void)(memory), (task)(argument))

static TickType_t tick_count;
static void pass_ticks(TickType_t until);

static TickType_t xTaskGetTickCount(void) { return tick_count; }
static void vTaskDelay(TickType_t count) { pass_ticks(tick_count + count); }
static int xTaskDelayUntil(TickType_t *from, TickType_t count) { return pass_ticks(*from += count), 1; }

#include "runtime/incident.c"
#include "runtime/reference.c"
#include "runtime/schedule.c"
#include "runtime/sync.c"

enum { PERIODS = 24, MOST_REFERENCES = OPENING_REFERENCES + PERIODS + 1 };

static struct {
    can_frame_t frame;
    TickType_t at;
} references[MOST_REFERENCES];
static size_t sent, heard;

static hf_sync_t role = {.keeper_ids = &(uint32_t){0x7FF}, .keeper_count = 1,
                         .opening_gap = 1, .interval = 1, .holdover = 8, .skew = 1000};
static uint64_t opening_period; /* the master's, which begins at first_tick */
static TickType_t first_tick;
static uint32_t actions_run, periods_checked;
static jmp_buf end_of_run;

static void every_3(void) { actions_run |= 1u; }
static void every_65534(void) { actions_run |= 2u; }
static void every_65535(void) { actions_run |= 4u; }

static hf_action_t actions[] = {
    {.run = every_3, .deadline = 5, .wcet = 1, .every = 3},
    {.run = every_65534, .deadline = 5, .wcet = 1, .every = 65534},
    {.run = every_65535, .deadline = 5, .wcet = 1, .every = 65535},
};
const hf_process_t hf_process = {.actions = actions, .action_count = 3, .sync = &role};

static void pass_ticks(TickType_t until)
{
    for (; !role.is_master && heard < sent && references[heard].at < until; heard++) {
        sync_reference_received(&references[heard].frame, references[heard].at * HF_CYCLES_PER_TICK);
    }
    tick_count = until;
    if (tick_count > first_tick + PERIODS * HF_PERIOD_TICKS) {
        longjmp(end_of_run, 1);
    }
}

void board_can_send_reference(const can_frame_t *frame)
{
    references[sent].frame = *frame;
    references[sent++].at = tick_count;
    sync_reference_sent(platform_now());
}

/* The true number comes from the time alone. */
void supervisor_end_period(const period_summary_t *ended)
{
    const uint64_t period = opening_period + (tick_count - first_tick) / HF_PERIOD_TICKS - 1u;
    uint32_t due = 0;

    for (uint32_t index = 0; index < 3u; index++) {
        due |= period % actions[index].every == actions[index].offset ? 1u << index : 0u;
    }
    assert(ended->period == (uint32_t)period && actions_run == due && ended->incidents.count == 0u);
    actions_run = 0;
    periods_checked++;
}

void network_prepare_for(uint32_t period) { (void)period; }
void network_forget(void) {}
void clock_steer(int64_t target) { assert(target == 0); }
int64_t clock_shift(void) { return 0; }
int64_t clock_slew_left(void) { return 0; }
uint64_t platform_now(void) { return (uint64_t)tick_count * HF_CYCLES_PER_TICK; }
uint64_t clock_now(void) { return platform_now(); }
uint64_t hf_user_code_returned(user_code_t code, size_t action) { return (void)code, (void)action, clock_now(); }
void platform_period_began(uint32_t period, uint32_t ago) { (void)period, (void)ago; }
void supervisor_begin_period(uint32_t period) { (void)period; }
void supervisor_note_time(size_t action, uint64_t cycles) { assert(actions_run >> action == 1u && cycles == 0u); }
void supervisor_report_now(incident_kind_t kind, uint64_t cycles) { (void)kind, (void)cycles; }
uint32_t supervisor_joining(uint32_t period) { return (void)period, 0; }
bool supervisor_wants_stop(size_t count, uint32_t *tick) { return (void)count, (void)tick, false; }
void supervisor_stopped(const period_summary_t *ended) { (void)ended; }
void board_can_stop(void) {}
void network_deliver(uint32_t release) { (void)release; }
void network_send(size_t slot, uint32_t raw) { (void)slot, (void)raw; }
void network_skip_period(void) {}
traffic_t network_end_period(void) { return (traffic_t){0}; }
void process_begin_period(void) {}
void process_write_outputs(void) {}
void hook_trouble(uint32_t what) { assert(what == HF_JOINED_LATE); }

static void run_board(bool is_master, TickType_t power_on)
{
    memset(&sync, 0, sizeof sync);
    role.is_master = is_master;
    role.rank = is_master ? 0u : 1u;
    tick_count = power_on;
    actions_run = periods_checked = 0;
    if (setjmp(end_of_run) == 0) {
        schedule_start(is_master ? (uint32_t)opening_period : 0u);
    }
}

int main(void)
{
    const uint64_t wraps[] = {1u << 8, 1u << 16, 1u << 17, 1ull << 32};

    first_tick = OPENING_REFERENCES + SETTLING_TICKS + 1u;
    for (size_t wrap = 0; wrap < 2u * sizeof wraps / sizeof wraps[0]; wrap++) {
        /* The wrap falls between an even count and an odd one, and then the other way round. */
        opening_period = wraps[wrap / 2u] - 8u - wrap % 2u;
        for (size_t index = 0; index < 3u; index++) {
            actions[index].offset = (uint32_t)((opening_period + PERIODS - 1u) % actions[index].every);
        }
        sent = 0;
        run_board(true, 0);
        assert(periods_checked == PERIODS);
        for (size_t first_heard = 0; first_heard < sent - 5u; first_heard++) {
            heard = first_heard;
            run_board(false, references[first_heard].at);
            assert(periods_checked > 0u);
        }
    }

    /* The last carry, into a high half that is not 0. */
    for (uint8_t count = 1; count <= 2u; count++) {
        const uint64_t period = 0xABCDull << 32;
        const uint32_t earlier = encode_period(period - 3u, (uint8_t)(count - 1u));
        assert(decode_period(encode_period(period, count), earlier, count) == period);
    }
    puts("done");
}
