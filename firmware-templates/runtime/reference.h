/*
 * The frames that carry the shared clock. A time keeper cannot know when a frame will win the bus,
 * so each reference tells of the one before:
 *
 *   byte 0     a count of references
 *   bytes 1-4  a period's number
 *   bytes 5-7  how many microseconds after that period's start the previous reference ended
 *
 * A board that saw both knows when the period began on its own clock. That is a reading.
 *
 * Slower actions would lose their phase when a number of 32 bits wraps. So in a model that has any,
 * two references in a row carry 48 bits, which last for centuries. Bytes 1-2 are then bits 0-15,
 * and bytes 3-4 are bits 16-31 if the count is even and bits 32-47 if it is odd.
 */
#ifndef HF_REFERENCE_H
#define HF_REFERENCE_H

#include "board.h"

#define REFERENCE_LENGTH 8u

/* A period, and the cycle at which it begins. */
typedef struct {
    uint64_t period;
    int64_t start;
} mark_t;

typedef struct {
    mark_t mark;
    int64_t taken_at;
} reading_t;

/* The last reference that one time keeper sent, as it or another board saw it. */
typedef struct {
    uint8_t count;
    bool is_timed;
    int64_t end;
    mark_t sent_in;        /* known to its sender */
    uint32_t period_field; /* kept by the others */
} reference_t;

/* Fills in the data of the reference that follows `last` and is sent in `period`. It becomes `last`. */
void hf_reference_write(reference_t *last, mark_t period, uint8_t *data);

/* Returns whether `data` and `last` together give a reading. This reference becomes `last`. */
bool hf_reference_read(reference_t *last, const uint8_t *data, int64_t ended, reading_t *reading);

#endif
