/*
 * Whatever watches over the process: the test harness, or in production the watchdog. The runtime
 * and the process are the same code with either, so what was tested is what is shipped.
 */
#ifndef HF_SUPERVISOR_H
#define HF_SUPERVISOR_H

#include "board.h"
#include "incident.h"
#include "network.h"

/* Called before the kernel starts. Returns the period that a time master begins with. */
uint32_t supervisor_start(reset_cause_t cause);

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

/* For a board that is about to halt, with interrupts masked. */

/* The numbers are part of the serial protocol. */
typedef enum { FATAL_ASSERT = 1, FATAL_EXCEPTION = 2, FATAL_STACK_OVERFLOW = 3 } fatal_kind_t;

void supervisor_last_words(fatal_kind_t kind, const uint32_t *numbers, size_t count,
                           const char *text);

#endif
