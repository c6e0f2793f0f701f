/*
 * Records on the serial line. A record is a list of 32-bit numbers, the first being its kind.
 * Each is written as an unsigned LEB128; a CRC-32 of those bytes follows, low byte first; and the
 * whole is framed by SLIP (RFC 1055), so that a reader finds the next record after any garbage.
 *
 * From the board, the fields after the kind are:
 *
 *   BOOT      protocol version, build id (high, low), CPU rate, reset cause. At every start.
 *   PERIOD    number, frames sent, frames accepted, clock correction, incidents (incident.h), new
 *             longest execution times, values. The values are all the inputs and variables, then
 *             their valid flags, then each call: the function's index, its arguments, its result.
 *   FATAL     one of the errors in fatal.h, and where it happened. Before halting.
 *   INCIDENT  one incident, at once, if the board is more than a period late.
 *   WARNING   no cycle counter (1) or a slow start (2), cycles. Before the first period.
 *   STOPPED   actions that ran, then the fields of a period. The board has left the bus, has
 *             written no output, and halts.
 *   JOINING   the first period that it will run, which is never before that of its first inputs.
 *             After every start, once it has a timeline.
 *
 * To the board:
 *
 *   INPUTS    a period's number, values. A few periods ahead.
 *   RESTART   nothing. For a `holdfast emulate` board, or if a process can stop.
 *   STOP      a period's number, actions to run, microseconds into the period for which to stay on
 *             the bus. Before that period's inputs.
 *   PING      1 or 0, to start or stop the answers that measure an adapter. The board repeats it.
 *
 * Only on a shared bus:
 *
 *   FRAME_FAULT    to the board: a period's number, a frame's id and position and, unless it is to
 *                  be lost, the bits to clear and the bits to invert, each as two words, low first.
 *                  Before that period's inputs.
 *   FAULT_APPLIED  from the board: the same period, id and position and, unless the frame was lost,
 *                  the data that the process got. Before that period's report.
 *
 * STOP, STOPPED and JOINING exist only if a fault of the model can stop a process.
 */
#ifndef HF_RECORD_H
#define HF_RECORD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RECORD_PROTOCOL_VERSION 1u

/* The most bytes that a record of so many fields has: before framing, and on the line. */
#define RECORD_BYTES(fields) (5u * (fields) + 4u)
#define RECORD_LINE_BYTES(fields) (2u * RECORD_BYTES(fields) + 2u)

typedef enum {
    RECORD_BOOT = 1,
    RECORD_PERIOD = 2,
    RECORD_FATAL = 3,
    RECORD_INPUTS = 4,
    RECORD_RESTART = 5,
    RECORD_INCIDENT = 6,
    RECORD_WARNING = 7,
    RECORD_STOP = 8,
    RECORD_STOPPED = 9,
    RECORD_JOINING = 10,
    RECORD_PING = 12,
    RECORD_FRAME_FAULT = 13,
    RECORD_FAULT_APPLIED = 14,
} record_kind_t;

typedef struct {
    uint32_t crc;
} record_writer_t;

record_writer_t record_begin(record_kind_t kind);
void record_put(record_writer_t *writer, uint32_t field);
void record_end(const record_writer_t *writer);

typedef struct {
    uint8_t *bytes;
    size_t capacity;
    size_t length;
    bool escaped;
} record_reader_t;

/*
 * Takes the next byte from the line. If it completes an intact record of at most `max_fields`,
 * returns how many are now in `fields`; otherwise 0.
 */
size_t record_feed(record_reader_t *reader, uint8_t byte, uint32_t *fields, size_t max_fields);

#endif
