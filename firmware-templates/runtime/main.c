#include "FreeRTOS.h"
#include "task.h"

#include "board.h"
#include "network.h"
#include "platform.h"
#include "schedule.h"
#include "supervisor.h"
#include "user_code.h"

int main(void)
{
    platform_start();
    board_init();
    const reset_cause_t cause = board_reset_cause();
    supervisor_init();
    hf_run_start_hook(cause);
    network_start();
    schedule_start(supervisor_start(cause));
    vTaskStartScheduler();
    hf_assert_failed(__FILE__, __LINE__);
}
