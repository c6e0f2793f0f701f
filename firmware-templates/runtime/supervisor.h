/*
 * Whatever watches over the process: the test harness, or in production the watchdog. The runtime
 * and the process are the same code with either, so what was tested is what is shipped.
 */
#ifndef HF_SUPERVISOR_H
#define HF_SUPERVISOR_H

#include "board.h"
#include "fatal.h"
#include "incident.h"
#include "network.h"

/* Called before any of the user's C runs. */
void supervisor_init(void);

/* Called before the kernel starts. Returns the period that a time master begins with. */
uint32_t supervisor_start(reset_cause_t cause);

/* For the CAN interrupt. Whether the frame is the supervisor's, and so not the process's. */
bool supervisor_takes_frame(const can_frame_t *frame);

/* For the schedule task. */

typedef struct {
    uint32_t period;
    bool is_complete; /* every action ran, and finished by its deadline */
    traffic_t traffic;
    uint32_t clock_correction; /* cycles */
    incident_log_t incidents;
} period_summary_t;

void supervisor_begin_period(uint32_t period);
void supervisor_note_time(size_t action, uint64_t cycles);
void supervisor_end_period(const period_summary_t *summary);

/* The next three are called only if HF_CAN_STOP. */

/* The board could begin with `period`. Returns by how many periods it is to put that off. */
uint32_t supervisor_joining(uint32_t period);

/* Whether to stop after so many `actions` of this period, and if so at which of its ticks. */
bool supervisor_wants_stop(size_t actions, uint32_t *tick);

/* Takes the place of supervisor_end_period(). The board has left the bus, and runs no more. */
void supervisor_stopped(const period_summary_t *summary);

/* For a board that is more than a period late, and so may never get to its next report. */
void supervisor_report_now(incident_kind_t kind, uint64_t cycles);

/* For a board that is about to halt, with interrupts masked. */
void supervisor_report_fatal(fatal_kind_t kind, const uint32_t *numbers, size_t count,
                             const char *text);

#endif
