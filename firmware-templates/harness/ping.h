/*
 * Lets the host measure the delay of its CAN adapter, which the adapter's driver does not report.
 * A board answers pings only when the host asks it to, and only before its first inputs.
 */
#ifndef HF_PING_H
#define HF_PING_H

#include "board.h"

/* Starts or stops answering, and confirms that on the serial line. */
void ping_set_answering(bool on);

/* For the CAN interrupt. While it answers pings, no frame is the process's. */
bool ping_takes_frame(const can_frame_t *frame);

/* Answers the last ping, if that has not been done. */
void ping_answer(void);

#endif
