/* UART0, which the debug adapter offers as a USB serial port: 8N1. */
#include "board.h"
#include "config.h"
#include "harness.h"
#include "lm3s8962.h"

#define UART_DR REG32(0x4000C000u)
#define UART_FR REG32(0x4000C018u)
#define UART_IBRD REG32(0x4000C024u)
#define UART_FBRD REG32(0x4000C028u)
#define UART_LCRH REG32(0x4000C02Cu)
#define UART_CTL REG32(0x4000C030u)
#define UART_IM REG32(0x4000C038u)
#define UART_ICR REG32(0x4000C044u)

#define FR_RX_EMPTY 0x10u
#define FR_TX_EMPTY 0x80u
#define FIFO_BYTES 16u
#define LCRH_8N1_FIFO 0x70u
#define CTL_ENABLE 0x301u
#define INT_RX 0x10u
#define INT_RX_TIMEOUT 0x40u

/* The CPU clock over 16 times the baud rate, in 64ths, rounded. */
#define DIVISOR ((4u * BOARD_CPU_HZ + BOARD_SERIAL_BAUD / 2u) / BOARD_SERIAL_BAUD)

void uart_start(void)
{
    UART_CTL = 0u;
    UART_IBRD = DIVISOR / 64u;
    UART_FBRD = DIVISOR % 64u;
    UART_LCRH = LCRH_8N1_FIFO; /* this write also latches the divisor */
    UART_IM = INT_RX | INT_RX_TIMEOUT;
    UART_CTL = CTL_ENABLE;
}

void board_serial_put(uint8_t byte)
{
    static uint32_t room; /* how many more bytes the FIFO is known to take */

    if (room == 0u) {
        while ((UART_FR & FR_TX_EMPTY) == 0u) {
        }
        room = FIFO_BYTES;
    }
    room--;
    UART_DR = byte;
}

void uart_interrupt_handler(void)
{
    UART_ICR = INT_RX | INT_RX_TIMEOUT;
    while ((UART_FR & FR_RX_EMPTY) == 0u) {
        harness_byte_received((uint8_t)UART_DR);
    }
}
