/* The task that runs the process's actions, each in its window, period after period. */
#ifndef HF_SCHEDULE_H
#define HF_SCHEDULE_H

#include <stdint.h>

/* Creates the task. A board that joins a peer's timeline takes its first period from that. */
void schedule_start(uint32_t first_period);

#endif
