/* Prints S at the start, T for an overrun, each output's last digit, and ! after 12 periods. */
#include "holdfast.h"

static uint8_t periods;

/* QEMU's UART works without being set up. */
static void put(char letter)
{
    *(volatile uint32_t *)0x4000C000u = (uint32_t)letter;
}

/* Two instructions a turn, and QEMU counts 32 ns for each. */
__attribute__((unused)) static void spin_ms(uint32_t millis)
{
    uint32_t turns = millis * 15625u;
    __asm volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
}

static void end_qemu(void)
{
    __asm volatile("movs r0, #0x18\n ldr r1, =0x20026\n bkpt 0xAB" : : : "r0", "r1");
}

void hook_start(bool reset_by_watchdog)
{
    put(reset_by_watchdog ? 'W' : 'S');
}

uint8_t hook_read_count(void)
{
    return ++periods;
}

uint8_t pure_twice(uint8_t period)
{
    /* mischief */
    return (uint8_t)(2u * period);
}

void hook_trouble(uint32_t what)
{
    put(what == HF_OVERRUN ? 'T' : '?');
}

void hook_write_out(uint8_t value)
{
    put((char)('0' + value % 10u));
    if (periods == 12u) {
        put('!');
        end_qemu();
    }
}
