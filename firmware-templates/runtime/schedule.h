/* The task that runs the process's actions, each in its window, period after period. */
#ifndef HF_SCHEDULE_H
#define HF_SCHEDULE_H

#include <stdint.h>

/* Creates the task. A follower takes its first period from its master instead. */
void schedule_start(uint32_t first_period);

#endif
