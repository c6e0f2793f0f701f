#include "incident.h"

#include "cortex_m.h"
#include "hooks.h"

static incident_log_t noted;

static uint32_t trouble_of(incident_kind_t kind)
{
    switch (kind) {
    case INCIDENT_OVER_WCET:
    case INCIDENT_PAST_DEADLINE:
    case INCIDENT_SKIPPED:
    case INCIDENT_SLOW_HOOKS:
    case INCIDENT_TICKS_MISSED:
        return HF_OVERRUN;
    case INCIDENT_LATE_FRAME:
    case INCIDENT_BAD_FRAME:
    case INCIDENT_FRAME_STUCK:
    case INCIDENT_RX_OVERFLOW:
        return HF_FRAME_TROUBLE;
    case INCIDENT_BUS_OFF:
        return HF_BUS_OFF;
    case INCIDENT_NO_REFERENCE:
    case INCIDENT_CLOCK_ERROR:
        return HF_SYNC_LOST;
    case INCIDENT_NO_INPUTS: /* the harness's trouble, not the system's */
        break;
    }
    return 0;
}

void incident_note(incident_kind_t kind, uint32_t subject, uint64_t amount)
{
    const uint32_t mask = interrupts_off();
    if (noted.count < INCIDENTS_KEPT) {
        const uint32_t clamped = amount > UINT32_MAX ? UINT32_MAX : (uint32_t)amount;
        noted.first[noted.count++] = (incident_t){kind, subject, clamped};
    }
    noted.trouble |= trouble_of(kind);
    interrupts_restore(mask);
}

void incident_take_all(incident_log_t *into)
{
    const uint32_t mask = interrupts_off();
    *into = noted;
    noted.count = 0;
    noted.trouble = 0;
    interrupts_restore(mask);
}
