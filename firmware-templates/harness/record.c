#include "record.h"

#include "board.h"

enum { SLIP_END = 0xC0, SLIP_ESC = 0xDB, SLIP_ESC_END = 0xDC, SLIP_ESC_ESC = 0xDD };

#define LEB128_MORE 0x80u
#define LEB128_BITS 0x7Fu

#define CRC_INITIAL 0xFFFFFFFFu
#define CRC_POLYNOMIAL 0xEDB88320u
#define CRC_RESIDUE 0xDEBB20E3u /* what remains after a message and its own CRC */
#define CRC_BYTES 4u

static uint32_t crc_step(uint32_t crc, uint8_t byte)
{
    crc ^= byte;
    for (unsigned bit = 0; bit < 8u; bit++) {
        crc = (crc >> 1) ^ ((crc & 1u) != 0u ? CRC_POLYNOMIAL : 0u);
    }
    return crc;
}

static void put_escaped(uint8_t byte)
{
    if (byte == SLIP_END || byte == SLIP_ESC) {
        board_serial_put(SLIP_ESC);
        byte = byte == SLIP_END ? SLIP_ESC_END : SLIP_ESC_ESC;
    }
    board_serial_put(byte);
}

record_writer_t record_begin(record_kind_t kind)
{
    record_writer_t writer = {CRC_INITIAL};
    board_serial_put(SLIP_END);
    record_put(&writer, kind);
    return writer;
}

void record_put(record_writer_t *writer, uint32_t field)
{
    do {
        const uint32_t more = field > LEB128_BITS ? LEB128_MORE : 0u;
        const uint8_t byte = (uint8_t)((field & LEB128_BITS) | more);
        writer->crc = crc_step(writer->crc, byte);
        put_escaped(byte);
        field >>= 7;
    } while (field != 0u);
}

void record_end(const record_writer_t *writer)
{
    for (unsigned byte = 0; byte < CRC_BYTES; byte++) {
        put_escaped((uint8_t)(~writer->crc >> (8u * byte)));
    }
    board_serial_put(SLIP_END);
}

static bool is_intact(const uint8_t *bytes, size_t length)
{
    uint32_t crc = CRC_INITIAL;
    for (size_t index = 0; index < length; index++) {
        crc = crc_step(crc, bytes[index]);
    }
    return length > CRC_BYTES && crc == CRC_RESIDUE;
}

static size_t decode(const uint8_t *bytes, size_t length, uint32_t *fields, size_t max_fields)
{
    size_t count = 0;
    uint32_t field = 0;
    unsigned shift = 0;

    for (size_t index = 0; index < length; index++) {
        if (count == max_fields || shift >= 32u) {
            return 0;
        }
        field |= (bytes[index] & LEB128_BITS) << shift;
        shift += 7u;
        if ((bytes[index] & LEB128_MORE) == 0u) {
            fields[count++] = field;
            field = 0;
            shift = 0;
        }
    }
    return count;
}

size_t record_feed(record_reader_t *reader, uint8_t byte, uint32_t *fields, size_t max_fields)
{
    const bool escaped = reader->escaped;

    reader->escaped = byte == SLIP_ESC;
    if (byte == SLIP_END) {
        const size_t length = reader->length;
        reader->length = 0;
        if (is_intact(reader->bytes, length)) {
            return decode(reader->bytes, length - CRC_BYTES, fields, max_fields);
        }
    } else if (byte != SLIP_ESC && reader->length < reader->capacity) {
        if (escaped) {
            byte = byte == SLIP_ESC_END ? SLIP_END : SLIP_ESC;
        }
        reader->bytes[reader->length++] = byte;
    }
    return 0;
}
