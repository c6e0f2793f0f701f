/*
 * The shared clock on simulated boards, with crystals, a bus and power switches. Each board runs
 * the real sync.c in a coroutine, and that file's state is swapped with it. All boards but the last
 * keep the time. KEEPERS, HOLDOVER, TAKEOVER, LISTENING and SKEW_NS are the model's, and SEEDS says
 * how many runs to make. It prints "done", or the first thing that went wrong.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include "config.h"

typedef uint32_t TickType_t;
#define configINITIAL_TICK_COUNT 0u
static TickType_t xTaskGetTickCount(void);
static void vTaskDelay(TickType_t ticks);
static int xTaskDelayUntil(TickType_t *from, TickType_t ticks);

#include "runtime/reference.c"
#include "runtime/sync.c"

#define BOARDS (KEEPERS + 1u)
#define NS_PER_CYCLE (1e9 / BOARD_CPU_HZ)
#define PERIOD_NS ((double)HF_PERIOD_TICKS * HF_TICK_NS)
#define NEVER 1e300
#define EACH_BOARD(each) for (board_t *each = boards; each < boards + BOARDS; each++)

typedef struct {
    bool is_on, is_running, is_cut_off;
    double booted_at, rate;
    TickType_t tick, wakes_at;
    int64_t next_tick, shift, target; /* cycles */
    can_frame_t frame;
    double frame_ends_at, sent_at;
    uint32_t period, spare_tick;
    double began_at;
    unsigned char state[sizeof sync];
    ucontext_t context;
} board_t;

static const uint32_t ids[] = {0x7FF, 0x7FE, 0x7FD, 0x7FC};
static hf_sync_t config = {.keeper_ids = ids, .keeper_count = KEEPERS, .opening_gap = 1,
                           .interval = 1, .listening = LISTENING, .skew = HF_CYCLES(SKEW_NS)};
const hf_process_t hf_process = {.sync = &config};

static board_t boards[BOARDS], *board;
static ucontext_t simulator;
static double now;
static const char *scene;
static uint32_t seed, one_lost_in;
static uint64_t random_state;

static uint32_t below(uint32_t limit)
{
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(random_state >> 33) % limit;
}

static void expect(bool condition, const char *otherwise)
{
    if (!condition) {
        printf("%s: %s (seed %u, at %.0f ms)\n", scene, otherwise, seed, now / 1e6);
        exit(0);
    }
}

/* What sync.c needs of its board. */

uint64_t platform_now(void) { return (uint64_t)((now - board->booted_at) * board->rate / NS_PER_CYCLE); }
int64_t clock_shift(void) { return board->shift; }
int64_t clock_slew_left(void) { return board->target - board->shift; }
void clock_steer(int64_t target) { board->target = target; }
static TickType_t xTaskGetTickCount(void) { return board->tick; }
static void vTaskDelay(TickType_t ticks) { (void)xTaskDelayUntil(&(TickType_t){board->tick}, ticks); }

static int xTaskDelayUntil(TickType_t *from, TickType_t ticks)
{
    board->wakes_at = *from += ticks;
    return board->wakes_at > board->tick && swapcontext(&board->context, &simulator) == 0;
}

void board_can_send_reference(const can_frame_t *frame)
{
    board->frame = *frame;
    board->frame_ends_at = now + 250e3 + below(600000);
}

void incident_note(incident_kind_t kind, uint32_t subject, uint64_t amount)
{
    (void)subject, (void)amount;
    expect(board->is_cut_off || kind != INCIDENT_NO_REFERENCE, "a reading grew too old");
    expect(board->is_cut_off, "a clock was found to be out");
}

/* A board that is or has just been cut off may be anywhere. */
static void begin_period(uint32_t period)
{
    EACH_BOARD(other) {
        if (other->is_running && !other->is_cut_off && !board->is_cut_off) {
            const double error = now - other->began_at - (int32_t)(period - other->period) * PERIOD_NS;
            expect(error < PERIOD_NS / 2 && error > -PERIOD_NS / 2, "the period numbers broke");
            expect(period != other->period || error <= SKEW_NS, "the skew was exceeded");
        }
    }
    board->is_running = true;
    board->period = period;
    board->began_at = now;
}

static void schedule(void)
{
    for (uint32_t correction;; board->is_running = false) {
        period_start_t start = sync_join(0);
        (void)xTaskDelayUntil(&start.tick, 0);
        sync_begin_first_period();
        do {
            begin_period(start.period++);
            vTaskDelay(board->spare_tick);
            sync_spare_moment();
            (void)xTaskDelayUntil(&start.tick, HF_PERIOD_TICKS);
        } while (sync_end_period(&correction));
        expect(board->is_cut_off, "a running board lost its timeline");
    }
}

/* The simulator. */

static void select_board(board_t *next)
{
    memcpy(board->state, &sync, sizeof sync);
    board = next;
    memcpy(&sync, board->state, sizeof sync);
    config.rank = (uint32_t)(board - boards);
    config.is_master = board == boards;
}

static void switch_off(board_t *which)
{
    which->is_on = which->is_running = false;
}

static void switch_on(board_t *which)
{
    static char stacks[BOARDS][1 << 16];
    const double ppm = below(2) != 0u ? below(2) * 400.0 - 200.0 : below(401) - 200.0;

    select_board(which);
    memset(&sync, 0, sizeof sync);
    *board = (board_t){.is_on = true, .is_cut_off = board->is_cut_off, .booted_at = now,
                       .rate = 1.0 + ppm / 1e6, .wakes_at = 1, .next_tick = HF_CYCLES_PER_TICK,
                       .frame_ends_at = NEVER, .spare_tick = below(HF_PERIOD_TICKS)};
    getcontext(&board->context);
    board->context.uc_stack = (stack_t){.ss_sp = stacks[config.rank], .ss_size = sizeof stacks[0]};
    makecontext(&board->context, schedule, 0);
}

static void tick(void)
{
    const int64_t most = HF_CYCLES_PER_TICK / CLOCK_SLEW_DIVISOR, left = clock_slew_left();
    const int64_t step = left > most ? most : left < -most ? -most : left;

    board->shift += step;
    board->next_tick += HF_CYCLES_PER_TICK + step;
    if (++board->tick == board->wakes_at) {
        swapcontext(&simulator, &board->context);
    }
}

static bool is_split; /* the boards that are cut off have a bus of their own */

static void end_frame(board_t *sender)
{
    bool is_acknowledged = false;

    sender->frame_ends_at = NEVER;
    sender->sent_at = now;
    EACH_BOARD(other) {
        if (other != sender && other->is_on && !(is_split && other->is_cut_off != sender->is_cut_off)) {
            is_acknowledged = true;
            select_board(other);
            if ((one_lost_in == 0u || below(one_lost_in) != 0u) && sync_is_reference(sender->frame.id)) {
                sync_reference_received(&sender->frame, platform_now() + below(20u * CYCLES_PER_MICRO));
            }
        }
    }
    select_board(sender);
    if (is_acknowledged) {
        sync_reference_sent(platform_now());
    }
}

static void run_for(double periods)
{
    for (const double end = now + periods * PERIOD_NS; now < end;) {
        board_t *first = NULL;
        double time = end;
        EACH_BOARD(each) {
            const double at = each->booted_at + (double)each->next_tick * NS_PER_CYCLE / each->rate;
            const double due = at < each->frame_ends_at ? at : each->frame_ends_at;
            if (each->is_on && due < time) {
                first = each, time = due;
            }
        }
        now = time;
        if (first != NULL && first->frame_ends_at <= now) {
            end_frame(first);
        } else if (first != NULL) {
            select_board(first);
            tick();
        }
    }
}

static void await_running(board_t *which, uint32_t periods)
{
    for (uint32_t eighths = 0; !which->is_running; eighths++) {
        expect(eighths < 8u * periods, "a board took too long to join");
        run_for(0.125);
    }
}

static void expect_only_leader(const board_t *leader)
{
    run_for(TAKEOVER + 2);
    EACH_BOARD(each) {
        expect((each->sent_at > now - 2 * PERIOD_NS) == (each == leader), "the wrong boards lead");
        expect(each->is_running == each->is_on, "a board does not run");
    }
}

/* The boards from `first` on get power together. */
static void begin_scene(const char *name, uint32_t first, uint32_t holdover, uint32_t loss)
{
    scene = name, config.holdover = holdover, one_lost_in = loss;
    memset(boards, 0, sizeof boards);
    board = boards;
    for (uint32_t left = BOARDS - first, next = below(left); left > 0u; left--) {
        switch_on(&boards[first + next++ % (BOARDS - first)]);
        run_for(below(1000) / 1e3 * HF_START_SPREAD_MS * 1e6 / BOARDS / PERIOD_NS);
    }
    await_running(&boards[first], LISTENING + 30u);
    run_for(0.5);
    EACH_BOARD(each) {
        expect(loss != 0u || each->is_running == each->is_on, "a board missed the first period");
    }
    run_for(loss != 0u ? 30 : 0);
}

/* The scenes. */

static void start_without_the_master(void)
{
    const uint32_t first = 1u + below(KEEPERS - 1u);

    begin_scene("a start without the master", first, TAKEOVER, 0);
    expect_only_leader(&boards[first]);
    switch_on(&boards[0]);
    await_running(&boards[0], 4);
    expect_only_leader(&boards[0]);
}

/* With a holdover of just the model's takeover time, so a longer one is an incident. */
static void take_over_in_order(void)
{
    begin_scene("takeovers in a row", 0, TAKEOVER, 0);
    run_for(20 + below(1000) / 1e3);
    for (board_t *leader = boards; leader < &boards[KEEPERS - 1u]; leader++) {
        switch_off(leader);
        for (uint32_t eighths = 0; leader[1].sent_at == 0; eighths++) {
            expect(eighths < 8u * TAKEOVER, "no standby took over");
            run_for(0.125);
        }
        expect(leader[2].sent_at == 0, "a standby went out of turn");
    }
    expect_only_leader(&boards[KEEPERS - 1u]);
}

static void stop_each_in_turn(uint32_t loss)
{
    begin_scene(loss != 0u ? "resets with losses" : "resets", 0, loss != 0u ? HOLDOVER : TAKEOVER, loss);
    for (uint32_t turn = 0; turn < 10u * BOARDS; turn++) {
        board_t *which = &boards[turn % 2u == 0u ? 0u : turn / 2u % BOARDS];
        switch_off(which);
        run_for(below(2) * below(12000) / 1e3);
        switch_on(which);
        await_running(which, loss != 0u ? 60u : 8u);
        run_for(below(4000) / 1e3);
    }
}

/* Each stops as soon as the other has come back, and only they can hand the number on. */
static void keep_one_board_up(void)
{
    begin_scene("one board at a time", 0, TAKEOVER, 0);
    for (uint32_t index = 1; index < BOARDS; index++) {
        switch_off(&boards[index]);
    }
    for (uint32_t turn = 0, up = 0; turn < 10u; turn++) {
        const uint32_t next = (up + 1u + below(KEEPERS - 1u)) % KEEPERS;
        switch_on(&boards[next]);
        await_running(&boards[next], KEEPERS + 6u);
        switch_off(&boards[up]);
        up = next;
    }
}

/* The master is alone for a while. It only drifts, or it resets and begins a timeline of its own. */
static void cut_off_the_master(bool resets)
{
    begin_scene(resets ? "a second timeline" : "two masters", 0, HOLDOVER, 0);
    run_for(50);
    boards[0].is_cut_off = is_split = true;
    if (resets) {
        switch_on(&boards[0]);
    }
    run_for(resets ? LISTENING + 10u + below(20) : TAKEOVER + below(HOLDOVER - TAKEOVER - 4u));
    expect(boards[0].is_running && boards[1].sent_at > now - 2 * PERIOD_NS, "there are not two masters");
    is_split = false;
    run_for(10);
    boards[0].is_cut_off = false;
    expect_only_leader(&boards[0]);
}

int main(void)
{
    for (seed = 1; seed <= SEEDS; seed++) {
        random_state = seed;
        now = 1e9;
        start_without_the_master();
        take_over_in_order();
        stop_each_in_turn(0);
        stop_each_in_turn(5);
        keep_one_board_up();
        cut_off_the_master(false);
        cut_off_the_master(true);
    }
    puts("done");
}
