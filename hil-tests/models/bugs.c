/* The test puts its bugs in place of the comment below, one on each line. */
#include <assert.h>
#include <math.h>
#include <string.h>

#define ASM __asm volatile
#define AT(address) (*(volatile uint32_t *)(address))
#define SYST_CSR AT(0xE000E010u)
#define SYST_RVR AT(0xE000E014u)
#define SYST_CVR AT(0xE000E018u)
#define BUG(number) __attribute__((noinline)) static void bug_##number(void)

enum { IN_FUNCTION, IN_WRITE_HOOK, IN_READ_HOOK, IN_TROUBLE_HOOK };

void vPortEnterCritical(void), vPortExitCritical(void), vTaskSuspendAll(void);
long xTaskResumeAll(void);

/* Two instructions a turn, and QEMU counts 32 ns for each. */
static void spin_us(uint32_t micros)
{
    uint32_t turns = micros * 125u / 8u;
    ASM("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
}

/* One that the compiler cannot see. */
static uint32_t zero(void)
{
    volatile uint32_t value = 0;
    return value;
}

/* bugs */

static uint8_t bug, caller;

/* Bug 0 is none, and bug 1 overruns so that hook_trouble() is called. */
static void call(uint8_t number)
{
    if (number == 1u) {
        spin_us(1500);
    } else if (number != 0u) {
        bugs[number - 2u]();
    }
}

uint8_t pure_run(uint8_t number) { return call(number), number; }

void hook_start(bool reset_by_watchdog) { (void)reset_by_watchdog, call(0); }
uint8_t hook_read_bug(void) { return call(caller == IN_READ_HOOK ? bug : 0), 0; }
uint8_t hook_read_caller(void) { return 0; }
void hook_write_bug_out(uint8_t value) { bug = value; }
void hook_write_caller_out(uint8_t value) { caller = value, call(caller == IN_WRITE_HOOK ? bug : 0); }
void hook_trouble(uint32_t what) { (void)what, call(caller == IN_TROUBLE_HOOK ? bug : 0); }
