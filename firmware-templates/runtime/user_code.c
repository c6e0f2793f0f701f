#include "user_code.h"

#include "cortex_m.h"
#include "fatal.h"
#include "hooks.h"
#include "platform.h"

void hf_run_start_hook(reset_cause_t cause)
{
    hook_start(cause == RESET_WATCHDOG);
    SYST_CSR = SYST_CSR_STOPPED;
    SYST_CVR = 0u;
    interrupts_unmask_all();
}

static _Noreturn void blame(fatal_kind_t kind, user_code_t code, size_t action)
{
    const uint32_t numbers[] = {code, action};

    hf_fatal(kind, numbers, sizeof numbers / sizeof numbers[0], "");
}

uint64_t hf_user_code_returned(user_code_t code, size_t action)
{
    if (interrupts_are_masked()) {
        blame(FATAL_LEFT_MASKED, code, action);
    }
    uint64_t now;
    const uint32_t mask = interrupts_off();
    if (!platform_checked_now(&now)) {
        blame(FATAL_SYSTICK_CHANGED, code, action);
    }
    interrupts_restore(mask);
    return now;
}
