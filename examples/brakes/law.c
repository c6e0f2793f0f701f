/* The control law: gentle at first and firm at the end, and never too sudden for the actuators. */
#include "holdfast.h"

#define SLACK 40u /* of the pedal's travel, which does nothing */
#define FULL_TRAVEL 1023u
#define FULL_FORCE 2000u
#define MOST_RISE 250u /* in one period */
#define MOST_FALL 500u

static uint32_t wanted_force(uint32_t travel)
{
    const uint32_t span = FULL_TRAVEL - SLACK;
    const uint32_t pressed = travel > SLACK ? travel - SLACK : 0u;

    return FULL_FORCE * pressed / span * (span + 3u * pressed) / (4u * span);
}

/* The last demand is an argument and not a static variable, so the function is pure. */
uint16_t pure_brake_law(uint16_t travel, uint16_t last_demand)
{
    const uint32_t wanted = wanted_force(travel);

    if (wanted > last_demand + MOST_RISE) {
        return (uint16_t)(last_demand + MOST_RISE);
    }
    if (wanted + MOST_FALL < last_demand) {
        return (uint16_t)(last_demand - MOST_FALL);
    }
    return (uint16_t)wanted;
}
