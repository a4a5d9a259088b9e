#include "tools/mrbsctl/decode/describe.h"

#include <string.h>

#include "base/util.h"

/* Which of an IE's fields mean something. */
enum { STATION = 1, TAG = 2, PLACE = 4, FORMAT = 8, HARQ = 16, ACK = 32 };

static const char *const contents[] = {
    [CONTENT_FORWARDED] = "forwarded", [CONTENT_OWN] = "own", [CONTENT_TUNNEL] = "tunnel"};
static const char *const modulations[] = {[QPSK] = "qpsk", [QAM16] = "16qam", [QAM64] = "64qam"};
static const char *const rules[CODE_RULES] = {
    [RULE_OWN] = "own",
    [RULE_PATH] = "path",
    [RULE_FORWARD] = "forward",
    [RULE_DESIGNATED] = "designated",
    [RULE_SHARED_ACK] = "shared-ack",
    [RULE_SHARED_NAK] = "shared-nak",
    [RULE_DEDICATED] = "dedicated",
};

json_t *describe_number(double value, int decimals)
{
    const double scale = pow(10, decimals);
    return isfinite(value) ? json_real(round(value * scale) / scale + 0.0) : json_null();
}

static void add(json_t *object, json_t *more)
{
    json_object_update_new(object, more);
}

static json_t *assignment_fields(const struct ie *ie)
{
    return json_pack("{si si}", "spid", ie->spid, "crv", ie->crv);
}

static json_t *feedback_fields(const struct ie *ie)
{
    return json_pack("{ss sb}", "verdict", ie->nak ? "nak" : "ack", "resend", ie->resend);
}

static json_t *request_fields(const struct ie *ie)
{
    return json_pack("{ss ss}", "direction", ie->downlink ? "dl" : "ul", "rule", rules[ie->rule]);
}

static json_t *poll_fields(const struct ie *ie)
{
    return json_pack("{si si si si sb}", "advance_samples", ie->advance_samples, "power_cut_db",
                     ie->power_cut_db, "poll_frames", ie->poll_frames, "awake", ie->awake, "survey",
                     ie->survey);
}

static json_t *ranging_fields(const struct ie *ie)
{
    return json_pack("{si si si}", "code", ie->code, "superframe", ie->superframe, "advance_samples",
                     ie->advance_samples);
}

static json_t *region_fields(const struct ie *ie)
{
    json_t *tunnels = json_array();
    for (unsigned i = 0; i < ie->tunnel_count; i++)
        json_array_append_new(
            tunnels, json_pack("{si si}", "tag", ie->tunnels[i].cid, "channels", ie->tunnels[i].channels));
    return json_pack("{so}", "tunnels", tunnels);
}

static const struct {
    const char *name;
    unsigned fields;
    json_t *(*own_fields)(const struct ie *ie);
} types[IE_TYPES] = {
    [IE_DL_ASSIGNMENT] = {"dl-assignment", STATION | TAG | PLACE | FORMAT | HARQ | ACK, assignment_fields},
    [IE_UL_GRANT] = {"ul-grant", STATION | TAG | PLACE | FORMAT | HARQ | ACK, NULL},
    [IE_UL_FEEDBACK] = {"ul-feedback", STATION | TAG, feedback_fields},
    [IE_CODE_REQUEST] = {"code-request", STATION | TAG | ACK, request_fields},
    [IE_POLL] = {"poll", STATION | PLACE, poll_fields},
    [IE_RANGING_RESPONSE] = {"ranging-response", STATION, ranging_fields},
    [IE_RELAY_MAP] = {"relay-map", STATION | PLACE | FORMAT, NULL},
    [IE_DIGEST_GRANT] = {"digest-grant", STATION | PLACE | FORMAT, NULL},
    [IE_AGGREGATED_REGION] = {"aggregated-region", ACK, region_fields},
    [IE_MONITOR] = {"monitor", STATION, NULL},
};

json_t *describe_sfh(const struct sfh *sfh)
{
    return json_pack("{si si si si si si si}", "version", sfh->version, "epoch", sfh->epoch,
                     "settings_digest", sfh->settings, "depth", sfh->depth, "ranging_delay",
                     sfh->ranging_delay, "dl_access_subframes", sfh->dl_access_subframes,
                     "ul_access_subframes", sfh->ul_access_subframes);
}

static json_t *format_fields(const struct ie *ie, const struct geometry *geometry, int64_t t)
{
    const struct burst_format format = ie_format(ie);
    const unsigned coded_bits = allocation_tones(geometry, t + ie->delay, &ie->allocation, format.streams) *
                                format.streams * format.modulation;
    return json_pack("{ss so si si}", "modulation", modulations[format.modulation], "rate",
                     describe_number((double)burst_bits(ie->size) / coded_bits, 2), "streams", format.streams,
                     "bytes", (int)burst_payload_bytes(ie->size));
}

json_t *describe_ie(const struct ie *ie, const struct geometry *geometry, int64_t t)
{
    const unsigned fields = types[ie->type].fields;
    json_t *object = json_pack("{ss}", "type", types[ie->type].name);
    if (fields & STATION)
        add(object, json_pack("{si}", "station", ie->station));
    if (ie->members)
        add(object, json_pack("{si}", "members", ie->members));
    if (fields & TAG)
        add(object, json_pack("{si}", "tag", ie->tag));
    if (fields & HARQ)
        add(object, json_pack("{si ss}", "attempt", ie->attempt, "content", contents[ie->content]));
    if (fields & PLACE)
        add(object, json_pack("{si si si}", "delay", ie->delay, "pru", ie->allocation.pru, "prus",
                              ie->allocation.prus));
    if (ie->allocation.subframes > 1)
        add(object, json_pack("{si}", "subframes", ie->allocation.subframes));
    if (fields & FORMAT)
        add(object, format_fields(ie, geometry, t));
    if (types[ie->type].own_fields)
        add(object, types[ie->type].own_fields(ie));
    if (fields & ACK && ie->ack.delay)
        add(object, json_pack("{si si si}", "ack_delay", ie->ack.delay, "ack_pru", ie->ack.pru, "ack_channel",
                              ie->ack.channel));
    return object;
}

json_t *describe_burst(const struct ie *ie)
{
    json_t *object = json_pack("{ss ss si}", "direction", ie_direction(ie) == DL ? "dl" : "ul", "placed_by",
                               types[ie->type].name, "station", ie->station);
    if (types[ie->type].fields & HARQ)
        add(object, json_pack("{si si}", "tag", ie->tag, "attempt", ie->attempt));
    add(object, json_pack("{ss si}", "modulation", modulations[ie_format(ie).modulation], "bytes",
                          (int)burst_payload_bytes(ie->size)));
    return object;
}

/* Ends the line with the object's fields from `first` on, as NAME=VALUE. */
static void print_fields(json_t *object, size_t first, FILE *out)
{
    size_t index = 0;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        const json_t *value = json_object_iter_value(at);
        if (index++ < first || json_is_false(value) || json_is_null(value) || strcmp(name, "ies") == 0)
            continue;
        fprintf(out, json_is_true(value) ? " %s" : " %s=", name);
        if (json_is_string(value))
            fputs(json_string_value(value), out);
        else if (!json_is_true(value))
            json_dumpf(value, out, JSON_ENCODE_ANY | JSON_COMPACT | JSON_REAL_PRECISION(12));
    }
    fputc('\n', out);
}

static double number(const json_t *object, const char *name)
{
    return json_number_value(json_object_get(object, name));
}

void describe_print_event(json_t *event, FILE *out)
{
    enum { LEADING_FIELDS = 4 }; /* event, time_ms, frame and subframe */
    char place[32] = "";
    if (json_is_integer(json_object_get(event, "frame")))
        snprintf(place, sizeof place, "%.0f.%.0f", number(event, "frame"), number(event, "subframe"));
    fprintf(out, "%9.3f ms %7s  %s", number(event, "time_ms"), place,
            json_string_value(json_object_get(event, "event")));
    print_fields(event, LEADING_FIELDS, out);
    const json_t *ies = json_object_get(event, "ies");
    for (size_t i = 0; i < json_array_size(ies); i++) {
        json_t *ie = json_array_get(ies, i);
        fprintf(out, "%24s%s", "", json_string_value(json_object_get(ie, "type")));
        print_fields(ie, 1, out);
    }
}

static void print_bursts(const char *title, const json_t *counts, FILE *out)
{
    fprintf(out, "%-20s%.0f passed the CRC (%.0f by combining), %.0f failed, %.0f absent, %.0f repeated\n",
            title, number(counts, "ok"), number(counts, "combined"), number(counts, "failed"),
            number(counts, "absent"), number(counts, "repeated"));
}

void describe_print_summary(const json_t *summary, FILE *out)
{
    static const char *const broadcasts[][2] = {{"Superframe headers", "superframe_headers"},
                                                {"Maps", "maps"}};
    const json_t *recording = json_object_get(summary, "recording");
    fprintf(out, "%-20s%.1f ms of %s at %g Msps, of which %.1f ms are gaps\n", "Recording",
            number(recording, "duration_ms"), json_string_value(json_object_get(recording, "format")),
            number(recording, "sample_rate_hz") / 1e6, number(recording, "gaps_ms"));
    fprintf(out, "%-20s%.0f, followed for %.0f frames; lost %.0f times\n", "Cell", number(summary, "cell"),
            number(summary, "frames"), number(summary, "losses"));
    fprintf(out, "%-20sframes start %.0f samples (%.1f us) into the recording", "Time offset",
            number(summary, "time_offset_samples"), number(summary, "time_offset_us"));
    if (json_is_number(json_object_get(summary, "clock_ppm")))
        fprintf(out, "; the cell's clock differs by %+.1f ppm", number(summary, "clock_ppm"));
    fprintf(out, "\n%-20s%+.0f Hz\n%-20s%.1f dB\n", "Frequency offset", number(summary, "cfo_hz"), "SNR",
            number(summary, "snr_db"));
    for (size_t i = 0; i < ARRAY_SIZE(broadcasts); i++) {
        const json_t *counts = json_object_get(summary, broadcasts[i][1]);
        fprintf(out, "%-20s%.0f passed the CRC, %.0f failed\n", broadcasts[i][0], number(counts, "ok"),
                number(counts, "failed"));
    }
    print_bursts("DL bursts", json_object_get(summary, "dl_bursts"), out);
    if (json_object_get(summary, "ul_bursts"))
        print_bursts("UL bursts", json_object_get(summary, "ul_bursts"), out);
}
