/* The driver for the C_CAN controller. board.h says what starting, sending and stopping mean. */
#ifndef C_CAN_H
#define C_CAN_H

#include "board.h"

void c_can_start(const can_timing_t *timing, const uint32_t *ids, size_t id_count);
bool c_can_send(size_t slot, const can_frame_t *frame);
void c_can_send_reference(const can_frame_t *frame);
bool c_can_cancel(size_t slot);
void c_can_stop(void);
void c_can_interrupt_handler(void);

#endif
