/*
 * A station's report, which is its CQI and its bandwidth request, and the records in which relays pass
 * reports and ranging codes on to the base station. Plain values; any thread.
 */
#pragma once

#include "base/bits.h"
#include "base/plan.h"

enum { REPORT_BYTES = 3, RECORD_BYTES = 9, RECORD_TIME_BITS = 10, MAX_RECORD_DELAY = 2047 };

struct report {
    uint8_t snr, two_stream_snr; /* see snr_encode */
    uint8_t backlog;             /* see backlog_encode */
};

enum record_kind { RECORD_END, RECORD_REPORT, RECORD_MISSED, RECORD_RANGING };

/* What a listener heard in one UL subframe. */
struct record {
    uint8_t kind;
    uint16_t listener; /* a relay's id, or 0 for the base station */
    uint16_t subject;  /* the station polled, or for ranging the cell times RANGING_CODES plus the code */
    uint16_t time;     /* the subframe's lowest bits */
    uint8_t snr;       /* 0: nothing was there */
    int16_t delay_samples;
    struct report report;
};

/* Half decibels from -16 dB, in 7 bits. */
uint8_t snr_encode(float snr_db);
float snr_decode(uint8_t code);
/* Bytes on a logarithmic scale, rounded up. */
uint8_t backlog_encode(size_t bytes);
size_t backlog_decode(uint8_t code);

void report_pack(const struct report *report, uint8_t bytes[REPORT_BYTES]);
void report_unpack(struct report *report, const uint8_t bytes[REPORT_BYTES]);
/* The signal of a report, as a poll places it. */
struct signal report_signal(unsigned cell, unsigned station, struct allocation allocation, uint8_t *payload);

void record_put(struct bit_writer *writer, const struct record *record);
/* False at the end of a digest. */
bool record_get(struct bit_reader *reader, struct record *record);
