#include "mac/messages/report.h"

#include "base/util.h"
#include "mac/messages/fields.h"

enum { LOWEST_SNR_DB = -16, HIGHEST_SNR_CODE = 127, SMALLEST_BACKLOG = 32, BACKLOG_STEPS_AN_OCTAVE = 16 };

#define R(member, bits) FIELD_OF(FIELD_PLAIN, struct report, member, bits)
static const struct field report_fields[] = {R(snr, 8), R(two_stream_snr, 8), R(backlog, 8), {0}};

#define F(member, bits) FIELD_OF(FIELD_PLAIN, struct record, member, bits)
static const struct field record_fields[] = {
    F(kind, 2),
    F(listener, 9),
    F(subject, 10),
    F(time, RECORD_TIME_BITS),
    F(snr, 7),
    FIELD_OF(FIELD_SIGNED, struct record, delay_samples, 12),
    F(report.snr, 7),
    F(report.two_stream_snr, 7),
    F(report.backlog, 8),
    {0},
};

uint8_t snr_encode(float snr_db)
{
    return (uint8_t)fminf(fmaxf(roundf(2 * (snr_db - LOWEST_SNR_DB)), 1), HIGHEST_SNR_CODE);
}

float snr_decode(uint8_t code)
{
    return (float)MIN(code, HIGHEST_SNR_CODE) / 2 + LOWEST_SNR_DB;
}

uint8_t backlog_encode(size_t bytes)
{
    if (bytes <= SMALLEST_BACKLOG)
        return bytes > 0;
    const float steps = ceilf(BACKLOG_STEPS_AN_OCTAVE * log2f((float)bytes / SMALLEST_BACKLOG));
    return (uint8_t)fminf(1 + steps, UINT8_MAX);
}

size_t backlog_decode(uint8_t code)
{
    return code ? (size_t)ceilf(SMALLEST_BACKLOG * exp2f((float)(code - 1) / BACKLOG_STEPS_AN_OCTAVE)) : 0;
}

void report_pack(const struct report *report, uint8_t bytes[REPORT_BYTES])
{
    struct bit_writer writer = bits_writer(bytes, REPORT_BYTES);
    fields_put(&writer, report_fields, report);
}

void report_unpack(struct report *report, const uint8_t bytes[REPORT_BYTES])
{
    struct bit_reader reader = bits_reader(bytes, REPORT_BYTES);
    fields_get(&reader, report_fields, report);
}

struct signal report_signal(unsigned cell, unsigned station, struct allocation allocation, uint8_t *payload)
{
    struct signal signal = {
        .kind = SIGNAL_CONTROL,
        .direction = UL,
        .cell = (uint8_t)cell,
        .allocation = allocation,
        .control = {.bytes = REPORT_BYTES, .modulation = QPSK, .crc_mask = (uint16_t)station},
    };
    signal.control.payload = payload;
    return signal;
}

void record_put(struct bit_writer *writer, const struct record *record)
{
    fields_put(writer, record_fields, record);
}

bool record_get(struct bit_reader *reader, struct record *record)
{
    if (bits_left(reader) / 8 < RECORD_BYTES)
        return false;
    fields_get(reader, record_fields, record);
    return record->kind != RECORD_END;
}
