/* The hooks that every process has. Its own holdfast.h adds those of its inputs and outputs. */
#ifndef HF_HOOKS_H
#define HF_HOOKS_H

#ifndef HF_OWN_TYPES /* see tools/own_types.h */
#include <stdbool.h>
#include <stdint.h>
#endif

/* Sets up the sensors and actuators. Called once, before the board joins the bus. */
void hook_start(bool reset_by_watchdog);

#define HF_OVERRUN 0x1u       /* an action missed its wcet or deadline, or hooks took too long */
#define HF_SYNC_LOST 0x2u     /* the clock may have been further out than clock_skew */
#define HF_FRAME_TROUBLE 0x4u /* a frame was late, malformed, overwritten unread, or never left */
#define HF_BUS_OFF 0x8u       /* the controller left the bus after too many errors */
#define HF_JOINED_LATE 0x10u  /* it has missed periods, so its variables may not match its peers' */

/*
 * The period that is ending broke an assumption of the proof, so its outputs may be wrong. `what`
 * has one or more of the bits above. Called just before those outputs are written.
 */
void hook_trouble(uint32_t what);

#endif
