/* A brake is driven by 20 kHz PWM on PF0. On the evaluation kit that pin has the status LED. */
#include "chip.h"
#include "holdfast.h"

#define GPIOF_AFSEL REGISTER(0x40025420u)
#define GPIOF_DEN REGISTER(0x4002551Cu)
#define PWM_ENABLE REGISTER(0x40028008u)
#define PWM0_CTL REGISTER(0x40028040u)
#define PWM0_LOAD REGISTER(0x40028050u)
#define PWM0_CMPA REGISTER(0x40028058u)
#define PWM0_GENA REGISTER(0x40028060u)

#define PIN_0 0x1u
#define CYCLES_A_PULSE 2500u
#define CTL_COUNT_DOWN 0x1u
#define GENA_HIGH_FROM_MATCH_TO_LOAD 0xC8u

static bool period_is_in_doubt;

void hook_start(bool reset_by_watchdog)
{
    (void)reset_by_watchdog;
    start_clock(RCGC0, RCGC0_PWM);
    start_clock(RCGC2, RCGC2_GPIOF);
    GPIOF_AFSEL |= PIN_0;
    GPIOF_DEN |= PIN_0;
    PWM0_LOAD = CYCLES_A_PULSE - 1u;
    PWM0_GENA = GENA_HIGH_FROM_MATCH_TO_LOAD;
    PWM0_CTL = CTL_COUNT_DOWN;
}

void hook_trouble(uint32_t what)
{
    (void)what;
    period_is_in_doubt = true;
}

/* The proof does not cover a troubled period, so the brake keeps the force that it had. */
void hook_write_force(uint16_t value)
{
    if (!period_is_in_doubt) {
        PWM0_CMPA = value;
        PWM_ENABLE = value != 0u ? PIN_0 : 0u;
    }
    period_is_in_doubt = false;
}
