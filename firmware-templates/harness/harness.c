/*
 * Inputs come in over the serial line, and a report a period goes out.
 *
 * Encoding, decoding and waiting for the serial port are slow, so they happen in a task below the
 * schedule's priority. The harness sends inputs a few periods ahead to give that task time.
 *
 * Where the model lets a process stop, the harness can also ask for a stop between two actions, and
 * for a restart. A board that starts says which period will be its first, since only it can know.
 */
#include "harness.h"

#include <stdatomic.h>

#include "FreeRTOS.h"
#include "task.h"

#include "cortex_m.h"
#include "frame_faults.h"
#include "ping.h"
#include "platform.h"
#include "process.h"
#include "record.h"
#include "supervisor.h"
#include "traps.h"

#define HARNESS_PRIORITY (tskIDLE_PRIORITY + 1)
#define HARNESS_STACK_WORDS 128u
#define REPORTS_QUEUED 3u /* with the one that is being written */
#define TIMINGS_KEPT 4u
#define LONGEST_FATAL_TEXT 96u
/* Periods for the harness to hear which period will be the first, and to send its inputs. */
#define JOINING_LEAD 2u

/* The numbers are part of the serial protocol. */
typedef enum { WARNING_NO_CYCLE_COUNTER = 1, WARNING_SLOW_START = 2 } warning_t;

enum { FIELD_KIND, FIELD_PERIOD, FIELD_VALUES };
enum { FIELD_AFTER = FIELD_VALUES, FIELD_MICROS, STOP_FIELDS };
#define INPUT_FIELDS (FIELD_VALUES + HF_MAX_INPUTS + (HF_CAN_STOP ? 1u : 0u))
#define MAX_FIELDS (INPUT_FIELDS > FRAME_FAULT_FIELDS ? INPUT_FIELDS : FRAME_FAULT_FIELDS)
#define RING_BYTES \
    (4u * (RECORD_LINE_BYTES(INPUT_FIELDS) + FRAME_FAULTS_PER_PERIOD * FRAME_FAULT_LINE_BYTES))

typedef struct {
    uint32_t fields[MAX_FIELDS];
} inputs_t;

typedef struct {
    bool is_planned;
    uint32_t period;
    uint32_t after; /* so many actions */
    uint32_t tick;  /* until which the board stays on the bus */
} stop_t;

/* An action took longer than it ever had. */
typedef struct {
    uint32_t action;
    uint32_t cycles;
} timing_t;

typedef struct {
    period_summary_t summary;
    uint32_t timing_count;
    timing_t timings[TIMINGS_KEPT];
    size_t call_words;
    uint32_t values[HF_MAX_VALUES]; /* the process's, and then its calls */
} report_t;

/* Written by the interrupt handler and read by the task. */
static uint8_t ring[RING_BYTES];
static atomic_size_t ring_head;
static atomic_size_t ring_tail;

/* The harness task fills `upcoming` while the flag is clear; the schedule task then takes it. */
static inputs_t upcoming;
static atomic_bool upcoming_ready;
static inputs_t current;
/* These go with the inputs, and are handed over in the same way. */
static stop_t upcoming_stop;
static stop_t current_stop;

/* On the running period. Only the schedule task touches it. */
static report_t draft;

/* The schedule task adds them, and the harness task removes each when it has written it. */
static report_t reports[REPORTS_QUEUED];
static atomic_size_t reports_waiting;

static _Atomic uint32_t running_period;
static _Atomic uint32_t first_period;
static TaskHandle_t harness; /* woken at the start of every period */
static uint32_t count_at_init;
static atomic_bool has_begun;
static atomic_bool has_stopped;

void harness_byte_received(uint8_t byte)
{
    const size_t head = ring_head;
    const size_t next = (head + 1u) % RING_BYTES;

    /* A byte that does not fit spoils its record's checksum, and so is noticed. */
    if (next != ring_tail) {
        ring[head] = byte;
        ring_head = next;
    }
}

static void obey(const uint32_t *fields, size_t count)
{
    if (count == 1u && fields[FIELD_KIND] == RECORD_RESTART) {
        system_reset();
    }
    if (count == STOP_FIELDS && fields[FIELD_KIND] == RECORD_STOP) {
        const uint64_t tick = (fields[FIELD_MICROS] * 1000ull + HF_TICK_NS - 1u) / HF_TICK_NS;
        upcoming_stop = (stop_t){true, fields[FIELD_PERIOD], fields[FIELD_AFTER],
                                 tick < HF_PERIOD_TICKS ? (uint32_t)tick : HF_PERIOD_TICKS};
    }
}

/* Inputs for periods before `wanted` are passed over. */
static void read_upcoming_inputs(uint32_t wanted)
{
    static uint8_t bytes[RECORD_BYTES(MAX_FIELDS)];
    static record_reader_t reader = {.bytes = bytes, .capacity = sizeof bytes};

    while (!upcoming_ready && ring_tail != ring_head) {
        const size_t count = record_feed(&reader, ring[ring_tail], upcoming.fields, MAX_FIELDS);
        ring_tail = (ring_tail + 1u) % RING_BYTES;
        if (HF_CAN_STOP) {
            obey(upcoming.fields, count);
        }
        if (count != 0u && upcoming.fields[FIELD_KIND] == RECORD_FRAME_FAULT) {
            frame_faults_plan(upcoming.fields, count, wanted);
        }
        if (count == 2u && upcoming.fields[FIELD_KIND] == RECORD_PING && harness == NULL) {
            ping_set_answering(upcoming.fields[1] != 0u);
        }
        upcoming_ready = count == FIELD_VALUES + hf_process.input_count &&
                         upcoming.fields[FIELD_KIND] == RECORD_INPUTS &&
                         upcoming.fields[FIELD_PERIOD] >= wanted;
    }
}

bool supervisor_takes_frame(const can_frame_t *frame)
{
    return ping_takes_frame(frame) || frame_faults_apply(frame);
}

/* The first inputs are those of the earliest period in which the board may run. */
uint32_t supervisor_joining(uint32_t period)
{
    if (has_begun) {
        return 0; /* it has lost its timeline, which nobody planned */
    }
    uint32_t first = upcoming.fields[FIELD_PERIOD];

    if (first < period) {
        first = period + JOINING_LEAD;
        upcoming_ready = false;
    }
    running_period = first - 1u;
    first_period = first;
    (void)xTaskNotifyGive(harness);
    return first - period;
}

void supervisor_begin_period(uint32_t period)
{
    const bool ready = upcoming_ready;

    if (!has_begun) {
        has_begun = true;
        hf_trap_null_pointers(true);
    }
    if (ready && upcoming.fields[FIELD_PERIOD] == period) {
        current = upcoming;
        if (HF_CAN_STOP) {
            current_stop = upcoming_stop;
        }
    } else {
        incident_note(INCIDENT_NO_INPUTS, 0, 0);
    }
    if (ready && upcoming.fields[FIELD_PERIOD] <= period) {
        upcoming_ready = false;
    }
    running_period = period;
    (void)xTaskNotifyGive(harness);
}

uint32_t hf_input(size_t index, uint32_t sensed)
{
    (void)sensed;
    return current.fields[FIELD_VALUES + index];
}

void hf_note_call(const uint32_t *words, size_t count)
{
    const size_t first = hf_process.value_count + draft.call_words;

    HF_ASSERT(first + count <= HF_MAX_VALUES);
    for (size_t index = 0; index < count; index++) {
        draft.values[first + index] = words[index];
    }
    draft.call_words += count;
}

/* Only a new longest time is news. One that finds no room is reported when it comes again. */
void supervisor_note_time(size_t action, uint64_t cycles)
{
    static uint32_t longest[HF_MAX_ACTIONS];

    if (cycles > longest[action] && cycles <= UINT32_MAX && draft.timing_count < TIMINGS_KEPT) {
        longest[action] = (uint32_t)cycles;
        draft.timings[draft.timing_count++] = (timing_t){action, (uint32_t)cycles};
    }
}

/* If the queue has no room, the harness sees a gap. */
void supervisor_end_period(const period_summary_t *summary)
{
    draft.summary = *summary;
    process_observe(draft.values);
    if (reports_waiting < REPORTS_QUEUED) {
        static size_t next;

        reports[next] = draft;
        next = (next + 1u) % REPORTS_QUEUED;
        reports_waiting++;
    }
    draft.timing_count = 0;
    draft.call_words = 0;
}

bool supervisor_wants_stop(size_t actions, uint32_t *tick)
{
    *tick = current_stop.tick;
    return current_stop.is_planned && current_stop.period == running_period &&
           current_stop.after == actions;
}

/* The harness task writes the record, because the report on the period before must go first. */
void supervisor_stopped(const period_summary_t *summary)
{
    draft.summary = *summary;
    process_observe(draft.values);
    has_stopped = true;
    (void)xTaskNotifyGive(harness);
    vTaskSuspend(NULL);
}

/* This spoils a report that is half written. The run has failed by then. */
void supervisor_report_now(incident_kind_t kind, uint64_t cycles)
{
    record_writer_t record = record_begin(RECORD_INCIDENT);
    record_put(&record, kind);
    record_put(&record, 0);
    record_put(&record, cycles < UINT32_MAX ? (uint32_t)cycles : UINT32_MAX);
    record_end(&record);
}

void supervisor_report_fatal(fatal_kind_t kind, const uint32_t *numbers, size_t count,
                             const char *text)
{
    record_writer_t record = record_begin(RECORD_FATAL);
    record_put(&record, kind);
    for (size_t index = 0; index < count; index++) {
        record_put(&record, numbers[index]);
    }
    for (size_t index = 0; index < LONGEST_FATAL_TEXT && text[index] != '\0'; index++) {
        record_put(&record, (uint8_t)text[index]);
    }
    record_end(&record);
}

static void write_boot_record(reset_cause_t cause)
{
    record_writer_t record = record_begin(RECORD_BOOT);
    record_put(&record, RECORD_PROTOCOL_VERSION);
    record_put(&record, (uint32_t)(hf_process.build_id >> 32));
    record_put(&record, (uint32_t)hf_process.build_id);
    record_put(&record, BOARD_CPU_HZ);
    record_put(&record, cause);
    record_end(&record);
}

static void write_warning(warning_t warning, uint32_t cycles)
{
    record_writer_t record = record_begin(RECORD_WARNING);
    record_put(&record, warning);
    record_put(&record, cycles);
    record_end(&record);
}

/* The harness waits for every board to start, which a time master in production does not. */
static void check_start_time(uint32_t cycles)
{
    const bool is_follower = hf_process.sync != NULL && !hf_process.sync->is_master;

    if (cycles == 0u) {
        write_warning(WARNING_NO_CYCLE_COUNTER, 0);
    } else if (is_follower && cycles > HF_CYCLES(HF_START_DELAY_MS * 1000000ull)) {
        write_warning(WARNING_SLOW_START, cycles);
    }
}

static void finish_with_report(record_writer_t record, const report_t *report)
{
    const period_summary_t *summary = &report->summary;
    const incident_log_t *incidents = &summary->incidents;

    record_put(&record, summary->period);
    record_put(&record, summary->traffic.sent);
    record_put(&record, summary->traffic.accepted);
    record_put(&record, summary->clock_correction);
    record_put(&record, incidents->count);
    for (size_t index = 0; index < incidents->count; index++) {
        record_put(&record, incidents->first[index].kind);
        record_put(&record, incidents->first[index].subject);
        record_put(&record, incidents->first[index].amount);
    }
    record_put(&record, report->timing_count);
    for (size_t index = 0; index < report->timing_count; index++) {
        record_put(&record, report->timings[index].action);
        record_put(&record, report->timings[index].cycles);
    }
    for (size_t index = 0; index < hf_process.value_count + report->call_words; index++) {
        record_put(&record, report->values[index]);
    }
    record_end(&record);
}

/* No period wakes the task yet, so it looks for the first period's inputs at every tick. */
static void announce_first_period(void)
{
    (void)ulTaskNotifyTake(pdTRUE, portMAX_DELAY);
    record_writer_t record = record_begin(RECORD_JOINING);
    record_put(&record, first_period);
    record_end(&record);

    while (!upcoming_ready && !has_begun) {
        vTaskDelay(1);
        read_upcoming_inputs(running_period + 1u);
    }
    if (has_begun) {
        (void)xTaskNotifyGive(harness); /* the period's own may have been taken above */
    }
}

static _Noreturn void report_stop_and_await_restart(void)
{
    frame_faults_report(draft.summary.period);
    record_writer_t record = record_begin(RECORD_STOPPED);
    record_put(&record, current_stop.after);
    finish_with_report(record, &draft);
    platform_stop();
    for (;;) {
        upcoming_ready = false;
        read_upcoming_inputs(0);
    }
}

static void harness_task(void *unused)
{
    size_t oldest = 0;

    (void)unused;
    if (HF_CAN_STOP) {
        announce_first_period();
    }
    for (;;) {
        /* With no shared clock, period 0 begins at once, while the next inputs are on the line. */
        const bool awaits_inputs = !upcoming_ready && hf_process.sync == NULL;
        (void)ulTaskNotifyTake(pdTRUE, awaits_inputs ? 1u : portMAX_DELAY);
        const bool is_last = HF_CAN_STOP && has_stopped;

        read_upcoming_inputs(running_period + 1u);
        for (; reports_waiting > 0u; reports_waiting--) {
            frame_faults_report(reports[oldest].summary.period);
            finish_with_report(record_begin(RECORD_PERIOD), &reports[oldest]);
            oldest = (oldest + 1u) % REPORTS_QUEUED;
        }
        if (is_last) {
            report_stop_and_await_restart();
        }
    }
}

static uint32_t cycle_count(void)
{
    const uint32_t mask = interrupts_off();
    const uint32_t count = board_cycle_count();
    interrupts_restore(mask);
    return count;
}

void supervisor_init(void)
{
    hf_traps_start();
    count_at_init = cycle_count();
}

/* Announces the build, waits for the first inputs, and creates the task that serves the link. */
uint32_t supervisor_start(reset_cause_t cause)
{
    static StackType_t stack[HARNESS_STACK_WORDS];
    static StaticTask_t task;

    const uint32_t start_time = cycle_count() - count_at_init;

    write_boot_record(cause);
    /* This comes first: any call to the kernel leaves interrupts masked until it has started. */
    while (!upcoming_ready) {
        platform_await_harness();
        ping_answer();
        read_upcoming_inputs(0);
    }
    if (HF_HAS_USER_C) {
        check_start_time(start_time);
    }
    hf_trap_null_pointers(false); /* the kernel reads the vector table as it starts */
    harness = xTaskCreateStatic(harness_task, "harness", HARNESS_STACK_WORDS, NULL,
                                HARNESS_PRIORITY, stack, &task);
    return upcoming.fields[FIELD_PERIOD];
}
