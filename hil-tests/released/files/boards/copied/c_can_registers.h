/* The Bosch C_CAN's registers, as the LM3S8962 lays them out: 16 bits wide and 4 bytes apart. */
#ifndef C_CAN_REGISTERS_H
#define C_CAN_REGISTERS_H

#include <stdint.h>

#define C_CAN_OBJECTS 32u

enum {
    CAN_CTL = 0x000,
    CAN_STS = 0x004,
    CAN_BIT = 0x00C,
    CAN_INT = 0x010,
    CAN_BRPE = 0x018,
    CAN_IF1 = 0x020,
    CAN_IF2 = 0x080,
    CAN_TXRQ1 = 0x100,
    CAN_TXRQ2 = 0x104,
};

/* Offsets within CAN_IF1 and CAN_IF2, the two windows onto the message objects. */
enum {
    IF_CRQ = 0x00,
    IF_CMSK = 0x04,
    IF_MSK1 = 0x08,
    IF_MSK2 = 0x0C,
    IF_ARB1 = 0x10,
    IF_ARB2 = 0x14,
    IF_MCTL = 0x18,
    IF_DATA = 0x1C, /* four registers of two bytes, the earlier in the low half */
    IF_END = 0x2C,
};

#define CTL_INIT 0x0001u
#define CTL_IE 0x0002u
#define CTL_EIE 0x0008u
#define CTL_CCE 0x0040u

#define STS_BOFF 0x0080u
#define INT_STATUS 0x8000u
#define CRQ_BUSY 0x8000u

#define CMSK_DATAB 0x0001u
#define CMSK_DATAA 0x0002u
#define CMSK_TXRQST_NEWDAT 0x0004u /* a write sets TXRQST; a read clears NEWDAT */
#define CMSK_CLRINTPND 0x0008u
#define CMSK_CONTROL 0x0010u
#define CMSK_ARB 0x0020u
#define CMSK_MASK 0x0040u
#define CMSK_WRITE 0x0080u

/* ARB2:ARB1 and MSK2:MSK1, each read as one word. An 11-bit id is the top of the 29 bits. */
#define ARB_ID 0x1FFFFFFFu
#define ARB_STANDARD_SHIFT 18u
#define ARB_DIR_TRANSMIT 0x20000000u
#define ARB_XTD 0x40000000u
#define ARB_MSGVAL 0x80000000u
#define MSK_MDIR 0x40000000u
#define MSK_MXTD 0x80000000u

#define MCTL_DLC 0x000Fu
#define MCTL_EOB 0x0080u
#define MCTL_TXRQST 0x0100u
#define MCTL_RXIE 0x0400u
#define MCTL_TXIE 0x0800u
#define MCTL_UMASK 0x1000u
#define MCTL_INTPND 0x2000u
#define MCTL_MSGLST 0x4000u
#define MCTL_NEWDAT 0x8000u

/* One bare access: to the chip on a board, and to a model of it under QEMU. */
uint32_t c_can_bus_read(uint32_t offset);
void c_can_bus_write(uint32_t offset, uint32_t value);

#endif
