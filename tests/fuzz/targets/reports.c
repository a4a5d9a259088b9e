/* Reports, and the records of a digest: they pack to the same bytes, and their codes mean something. */
#include <math.h>
#include <string.h>

#include "mac/messages/report.h"
#include "tests/fuzz/fuzz.h"

static void check_report(const struct report *report)
{
    require(isfinite(snr_decode(report->snr)) && isfinite(snr_decode(report->two_stream_snr)));
    require(backlog_encode(backlog_decode(report->backlog)) >= report->backlog);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t again[RECORD_BYTES];
    if (size >= REPORT_BYTES) {
        struct report report;
        report_unpack(&report, data);
        check_report(&report);
        report_pack(&report, again);
        require(memcmp(again, data, REPORT_BYTES) == 0);
    }
    struct bit_reader reader = bits_reader(data, size);
    struct record record;
    for (const uint8_t *at = data; record_get(&reader, &record); at += RECORD_BYTES) {
        check_report(&record.report);
        struct bit_writer writer = bits_writer(again, sizeof again);
        record_put(&writer, &record);
        require(!reader.overrun && !writer.overrun && memcmp(again, at, RECORD_BYTES) == 0);
    }
    return 0;
}
