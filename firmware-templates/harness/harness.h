/* The serial link to the test harness, which supervises every build but one for production. */
#ifndef HF_HARNESS_H
#define HF_HARNESS_H

#include <stdint.h>

/* For the serial driver's interrupt handler. */
void harness_byte_received(uint8_t byte);

#endif
