/* What a board's folder provides to the runtime, and what its drivers may call in return. */
#ifndef HF_BOARD_H
#define HF_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Set in an identifier that has 29 bits. */
#define CAN_ID_EXTENDED 0x80000000u

typedef struct {
    uint32_t id;
    uint8_t length;
    uint8_t data[8];
} can_frame_t;

/* A bit is 1 + tseg1 + tseg2 quanta, each `prescaler` cycles of the controller's clock. */
typedef struct {
    uint16_t prescaler;
    uint8_t tseg1;
    uint8_t tseg2;
    uint8_t sjw;
} can_timing_t;

/* Starts the clocks and, if HF_HAS_HARNESS, the serial port. */
void board_init(void);

/* The numbers are part of the serial protocol. */
typedef enum { RESET_EXTERNAL = 0, RESET_SOFTWARE = 1, RESET_WATCHDOG = 2 } reset_cause_t;

/* Why the board last started. Power and the reset pin count as external. Call it once. */
reset_cause_t board_reset_cause(void);

/* Sends one byte to the harness, waiting for room. Works with interrupts masked. */
void board_serial_put(uint8_t byte);

/* For production only. From now on the board resets unless it is fed every so many CPU cycles. */
void board_watchdog_start(uint32_t cycles);
void board_watchdog_feed(void);

/*
 * Optional. A count of CPU cycles that wraps at 2^32, from a timer other than SysTick. It shows how
 * long interrupts were masked. It is called with them masked, and the first call may start it.
 */
uint32_t board_cycle_count(void);

typedef enum { MEMORY_READ_ONLY, MEMORY_RAM, MEMORY_PERIPHERALS } memory_kind_t;

/* A region of the memory protection unit (MPU). Its size is 2^n, and its start a multiple of it. */
typedef struct {
    uint32_t start;
    uint32_t bytes;
    memory_kind_t kind;
    uint8_t gaps; /* a bit for each eighth of the region in which there is nothing, lowest first */
} memory_region_t;

/* The regions that are not needed have 0 bytes. */
typedef struct {
    memory_region_t regions[5];
} memory_map_t;

/* Optional, for test builds. All the memory that the chip has: an access to any other faults. */
const memory_map_t *board_memory_map(void);

/* Joins the bus. Frames with any of `ids`, and possibly others, go to network_frame_received(). */
void board_can_start(const can_timing_t *timing, const uint32_t *ids, size_t id_count);

/*
 * Queues a frame in one of HF_MAX_SLOTS slots. Of the frames that wait, the one in the lowest
 * slot leaves first. Returns false if this replaced a frame that had not left yet.
 */
bool board_can_send(size_t slot, const can_frame_t *frame);

/* Queues a frame behind every slot, and calls sync_reference_sent() as soon as it has left. */
void board_can_send_reference(const can_frame_t *frame);

#define CAN_REFERENCE_SLOT SIZE_MAX

/*
 * Optional, unless the board's peers can all stop. Takes back the frame in `slot`, and returns
 * whether there was one. If it is on the wire it may still arrive, but it is not tried again.
 * It is called from the schedule task or from network_frame_received().
 */
bool board_can_cancel(size_t slot);

/* Leaves the bus for good. Safe at any time, even before board_can_start(). */
void board_can_stop(void);

#endif
