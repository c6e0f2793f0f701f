/*
 * One task at the top priority walks the schedule table. Only this task touches the process's
 * variables, and it applies deliveries between actions, so every action is atomic.
 *
 * Time is always counted from the start of the period, never from the last wake-up. An overrun
 * therefore cannot shift the schedule: what has missed its deadline is skipped and reported.
 */
#include "schedule.h"

#include "FreeRTOS.h"
#include "task.h"

#include "clock.h"
#include "cortex_m.h"
#include "hooks.h"
#include "incident.h"
#include "network.h"
#include "platform.h"
#include "process.h"
#include "supervisor.h"
#include "sync.h"
#include "user_code.h"

#define SCHEDULE_PRIORITY (configMAX_PRIORITIES - 1)
/* A test build has a memory map in the other regions, and the guard must take priority over it. */
#define STACK_GUARD_REGION (HF_HAS_HARNESS ? 7u : 0u)

static TickType_t period_start;
static const hf_action_t *running;
static period_summary_t summary;
static uint64_t hook_cycles; /* spent in hooks since the last period's actions */

/* Unsigned subtraction keeps this right when the tick count wraps. */
static uint32_t ticks_into_period(void)
{
    return xTaskGetTickCount() - period_start;
}

/* Returns at once if the period is already `ticks` old. */
static void sleep_until(uint32_t ticks)
{
    if (ticks_into_period() < ticks) {
        TickType_t from = period_start;
        sync_spare_moment();
        (void)xTaskDelayUntil(&from, ticks);
    }
}

/* The same, but it also takes back each frame that has expired by then. */
static void wait_until(uint32_t ticks)
{
#if HF_WITHDRAWS_FRAMES
    while (network_next_expiry() <= ticks || network_next_expiry() <= ticks_into_period()) {
        sleep_until(network_next_expiry());
        network_withdraw_expired();
    }
#endif
    sleep_until(ticks);
}

static bool deadline_has_passed(void)
{
    return ticks_into_period() >= running->deadline;
}

static bool is_due(const hf_action_t *action)
{
    return action->every <= 1u || sync_period() % action->every == action->offset;
}

/*
 * Returns whether the action ran and finished by its deadline. One that is not due does nothing,
 * but still keeps to its window, because the proof orders the actions around it by that.
 */
static bool run_action(uint32_t index)
{
    running = &hf_process.actions[index];
    wait_until(running->release);
    if (deadline_has_passed()) {
        incident_note(INCIDENT_SKIPPED, index, 0);
        return false;
    }
    if (!is_due(running)) {
        network_deliver(running->release);
        return true;
    }

    const uint64_t start = clock_now();
    network_deliver(running->release);
    running->run();
    const uint64_t cycles = hf_user_code_returned(USER_CODE_ACTION, index) - start;
    const bool in_time = !deadline_has_passed();

    if (cycles > running->wcet) {
        incident_note(INCIDENT_OVER_WCET, index, cycles);
    } else if (!in_time) {
        incident_note(INCIDENT_PAST_DEADLINE, index, 0);
    }
    supervisor_note_time(index, cycles);
    return in_time;
}

void hf_send(size_t slot, hf_payload_t raw)
{
    if (!deadline_has_passed()) {
        network_send(slot, raw);
    }
}

static uint64_t hooks_begin(void)
{
    return HF_HAS_USER_C ? clock_now() : 0u;
}

static uint64_t hooks_end(user_code_t hooks, uint64_t start)
{
    const uint64_t end = HF_HAS_USER_C ? hf_user_code_returned(hooks, 0) : start;
    hook_cycles += end - start;
    return end;
}

/* The hooks between two periods have no wcet. They must end before the first action's deadline. */
static bool hooks_were_in_time(void)
{
    const uint32_t limit =
        hf_process.action_count > 0u ? hf_process.actions[0].deadline : HF_PERIOD_TICKS;
    const bool in_time = hook_cycles < (uint64_t)limit * HF_CYCLES_PER_TICK;

    if (!in_time) {
        incident_note(INCIDENT_SLOW_HOOKS, 0, hook_cycles);
    }
    if (hook_cycles > HF_CYCLES_PER_PERIOD) {
        supervisor_report_now(INCIDENT_SLOW_HOOKS, hook_cycles);
    }
    hook_cycles = 0;
    return in_time;
}

static void read_inputs(void)
{
    const uint64_t start = hooks_begin();
    process_begin_period();
    (void)hooks_end(USER_CODE_READ_HOOKS, start);
}

static void write_outputs(uint32_t trouble)
{
    uint64_t start = hooks_begin();
    if (trouble != 0u) {
        hook_trouble(trouble);
        start = hooks_end(USER_CODE_TROUBLE_HOOK, start);
    }
    process_write_outputs();
    (void)hooks_end(USER_CODE_WRITE_HOOKS, start);
}

/* A test may ask for a crash here. It is the end of the period, but that no output is written. */
static void stop_if_asked(size_t actions_run)
{
    uint32_t tick;

    if (HF_CAN_STOP && supervisor_wants_stop(actions_run, &tick)) {
        wait_until(tick);
        const uint32_t mask = interrupts_off();
        board_can_stop();
        interrupts_restore(mask);
        (void)sync_end_period(&summary.clock_correction);
        summary.traffic = network_end_period();
        incident_take_all(&summary.incidents);
        supervisor_stopped(&summary);
    }
}

/* `trouble` is what is known already. Returns false if the master's timeline has been lost. */
static bool run_period(uint32_t trouble)
{
    platform_period_began(summary.period, ticks_into_period());
    supervisor_begin_period(summary.period);
    read_inputs();
    summary.is_complete = !HF_HAS_USER_C || hooks_were_in_time();
    for (uint32_t index = 0; index < hf_process.action_count; index++) {
        stop_if_asked(index);
        if (!run_action(index)) {
            summary.is_complete = false;
        }
    }
    stop_if_asked(hf_process.action_count);
    wait_until(HF_PERIOD_TICKS);
    period_start += HF_PERIOD_TICKS;

    const bool in_step = sync_end_period(&summary.clock_correction);
    summary.traffic = network_end_period();
    incident_take_all(&summary.incidents);

    write_outputs(trouble | summary.incidents.trouble | (in_step ? 0u : HF_SYNC_LOST));
    supervisor_end_period(&summary);
    summary.period++;
    return in_step;
}

static void join(void)
{
    /* With no timeline, the board cannot tell to which period the frames so far belong. */
    if (hf_process.sync != NULL) {
        network_forget();
    }
    period_start_t start = sync_join(summary.period);
    if (HF_CAN_STOP) {
        start = sync_postpone(supervisor_joining(start.period));
    }
    TickType_t now = xTaskGetTickCount();

    network_prepare_for(start.period);
    if ((int32_t)(start.tick - now) > 0) {
        (void)xTaskDelayUntil(&now, start.tick - now);
    }
    period_start = start.tick;
    summary.period = start.period;

    /* What happened on the bus before belongs to no period of ours. */
    network_skip_period();
    sync_begin_first_period();
    incident_take_all(&summary.incidents);
}

static void schedule_task(void *unused)
{
    (void)unused;
    for (bool is_rejoining = false;; is_rejoining = true) {
        join();
        uint32_t trouble = is_rejoining || sync_period() != 0u ? HF_JOINED_LATE : 0u;
        while (run_period(trouble)) {
            trouble = 0;
        }
    }
}

/* The kernel checks only a stack's last few bytes, which a large frame can step over. */
static StackType_t *guarded_stack(void)
{
#if HF_STACK_GUARD_BYTES > 0
    static struct {
        _Alignas(HF_STACK_GUARD_BYTES) uint8_t guard[HF_STACK_GUARD_BYTES];
        StackType_t stack[HF_SCHEDULE_STACK_WORDS];
    } memory;

    mpu_set_region(STACK_GUARD_REGION, (uintptr_t)memory.guard, sizeof memory.guard, MPU_NO_ACCESS);
    return memory.stack;
#else
    static StackType_t stack[HF_SCHEDULE_STACK_WORDS] = {0};

    return stack;
#endif
}

void schedule_start(uint32_t first_period)
{
    static StaticTask_t task;

    summary.period = first_period;
    (void)xTaskCreateStatic(schedule_task, "schedule", HF_SCHEDULE_STACK_WORDS, NULL,
                            SCHEDULE_PRIORITY, guarded_stack(), &task);
}
