/* The wire side of an emulated CAN controller. Every call is made with interrupts masked. */
#ifndef HF_EMULATED_CAN_H
#define HF_EMULATED_CAN_H

#include "board.h"

/* Provided by the board's model of its controller. */

void emulated_can_receive(const can_frame_t *frame);
void emulated_can_sent(uint32_t mailbox);

/* Provided by the link to the host, which owns the bus. */

/* The controller has joined the bus with this bit time, or left it if the time is 0. */
void bus_connect(uint32_t bit_time_ns);

/* Of a controller's mailboxes that wait, the lowest takes part in arbitration. */
void bus_request(uint32_t mailbox, const can_frame_t *frame);
void bus_withdraw(uint32_t mailbox);

/* The rest is optional. It lets the host leave an idle board asleep, which makes a run faster. */

/* bus_request(), for a frame whose end raises no interrupt. The board hears of it when it wakes. */
void bus_request_silently(uint32_t mailbox, const can_frame_t *frame);

/* The controller's filters refuse this id, until bus_filters_changed(). */
void bus_refuse(uint32_t id);
void bus_filters_changed(void);

#endif
