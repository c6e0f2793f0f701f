/* Other devices' frames, whose signals are inputs. process.h has hf_latch(), which reads them. */
#ifndef HF_INPUT_FRAMES_H
#define HF_INPUT_FRAMES_H

#include <stddef.h>
#include <stdint.h>

/* For the CAN interrupt. `ended` is from platform_frame_time(). */
void hf_input_frame_received(size_t frame, uint64_t data, uint64_t ended);

#endif
