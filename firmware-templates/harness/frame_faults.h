/*
 * Loses or alters frames as they leave the CAN controller. On a shared bus no node can keep a frame
 * from another, so the host asks the receiver to do it, ahead of the period.
 */
#ifndef HF_FRAME_FAULTS_H
#define HF_FRAME_FAULTS_H

#include "board.h"

/* For one period. The host learns of any more that they were not applied. */
#define FRAME_FAULTS_PER_PERIOD 8u

/* The longest request, in fields, and on the line if none of its bytes needs an escape. */
#define FRAME_FAULT_FIELDS 8u
#define FRAME_FAULT_LINE_BYTES 40u

/* Takes the host's request for a fault, unless that is for a period before `earliest`. */
void frame_faults_plan(const uint32_t *fields, size_t count, uint32_t earliest);

/* For the CAN interrupt. Whether the frame was lost, or passed on with other data. */
bool frame_faults_apply(const can_frame_t *frame);

/* Writes a record for each fault that was applied up to `period`, and forgets the others. */
void frame_faults_report(uint32_t period);

#endif
