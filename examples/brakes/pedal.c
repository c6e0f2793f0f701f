/* The pedal is a potentiometer on ADC0, read through the converter's one-sample sequencer. */
#include "chip.h"
#include "holdfast.h"

#define ADC_ACTSS REGISTER(0x40038000u)
#define ADC_RIS REGISTER(0x40038004u)
#define ADC_ISC REGISTER(0x4003800Cu)
#define ADC_PSSI REGISTER(0x40038028u)
#define ADC_SSCTL3 REGISTER(0x400380A4u)
#define ADC_SSFIFO3 REGISTER(0x400380A8u)

#define SEQUENCER_3 0x8u
#define SSCTL_END_AND_SIGNAL 0x6u

void hook_start(bool reset_by_watchdog)
{
    (void)reset_by_watchdog;
    start_clock(RCGC0, RCGC0_ADC);
    ADC_SSCTL3 = SSCTL_END_AND_SIGNAL;
    ADC_ACTSS = SEQUENCER_3;
}

/* An input error can strike the position, so each action that uses it calls this anew. */
uint16_t hook_read_position(void)
{
#if HF_EMULATED
    return 0; /* QEMU's converter would never finish. The harness supplies the value. */
#else
    ADC_PSSI = SEQUENCER_3;
    while ((ADC_RIS & SEQUENCER_3) == 0u) {
    }
    ADC_ISC = SEQUENCER_3;
    return (uint16_t)(ADC_SSFIFO3 & 0x3FFu);
#endif
}

/* The pedal drives nothing. */
void hook_trouble(uint32_t what)
{
    (void)what;
}
