/*
 * Lets the host measure the delay of its CAN adapter, which the adapter's driver does not report.
 * A board answers pings only when the host asks it to, and only before its first inputs.
 */
#ifndef HF_PING_H
#define HF_PING_H

#include <stdbool.h>

/* Starts or stops answering, and confirms that on the serial line. */
void ping_set_answering(bool on);

/* Answers the last ping, if that has not been done. */
void ping_answer(void);

#endif
