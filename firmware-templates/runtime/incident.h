/* Whatever happened in a period that the proof assumed would not. */
#ifndef HF_INCIDENT_H
#define HF_INCIDENT_H

#include <stdint.h>

/* The numbers are part of the serial protocol. Each comment gives the subject and the amount. */
typedef enum {
    INCIDENT_OVER_WCET = 1,     /* the action; the cycles that it took */
    INCIDENT_PAST_DEADLINE = 2, /* the action */
    INCIDENT_SKIPPED = 3,       /* the action */
    INCIDENT_LATE_FRAME = 4,    /* the frame's id */
    INCIDENT_BAD_FRAME = 5,     /* the frame's id; its length or sequence number was wrong */
    INCIDENT_FRAME_STUCK = 6,   /* the id of a frame that did not leave in time */
    INCIDENT_RX_OVERFLOW = 7,
    INCIDENT_BUS_OFF = 8,
    INCIDENT_NO_INPUTS = 9,
    INCIDENT_NO_REFERENCE = 10, /* none; the cycles since the master's clock was last read */
    INCIDENT_CLOCK_ERROR = 11,  /* none; the cycles by which the clock was found to be out */
    INCIDENT_SLOW_HOOKS = 12,   /* none; the cycles that the hooks between two periods took */
    INCIDENT_TICKS_MISSED = 13, /* none; the cycles for which no tick was handled */
} incident_kind_t;

#define INCIDENTS_KEPT 4u

typedef struct {
    incident_kind_t kind;
    uint32_t subject;
    uint32_t amount;
} incident_t;

typedef struct {
    uint32_t trouble; /* for hook_trouble(), from all of them */
    uint32_t count;   /* only the first few are kept */
    incident_t first[INCIDENTS_KEPT];
} incident_log_t;

/* Callable from a task or an interrupt. */
void incident_note(incident_kind_t kind, uint32_t subject, uint64_t amount);

/* Moves out everything noted since the last call. */
void incident_take_all(incident_log_t *into);

#endif
