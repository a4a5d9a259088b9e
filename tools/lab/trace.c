#include "tools/lab/trace.h"

#include "tools/lab/report.h"

/* Which of an event's fields mean something. */
enum {
    PEER = 1,
    TEXT = 2,
    TAG = 4,
    LINK = 8,
    PLACE = 16,
    CODE = 32,
    DECODED = 64,
    SIZE = 128,
    TUNNEL = 256,
    BITMAP = 512
};

static const struct {
    const char *name;
    unsigned fields;
} kinds[] = {
    [MAC_ATTACHED] = {"attached", PEER},
    [MAC_DETACHED] = {"detached", PEER | TEXT},
    [MAC_NOTICE] = {"notice", TEXT},
    [MAC_GRANT_SENT] = {"grant", TAG | LINK | PLACE},
    [MAC_BURST_SENT] = {"burst", TAG | LINK | PLACE | SIZE},
    [MAC_FEEDBACK_SENT] = {"feedback", TAG | LINK | CODE},
    [MAC_AGGREGATED_SENT] = {"aggregated", TAG | BITMAP},
    [MAC_BURST_RECEIVED] = {"received", TAG | LINK | PLACE | DECODED},
    [MAC_MAP_SENT] = {"map", SIZE},
    [MAC_MPDU_TUNNELLED] = {"tunnelled", TAG | TUNNEL},
    [MAC_PACKET_SENT] = {"packet", PEER | TAG},
    [MAC_PACKET_DROPPED] = {"dropped", PEER},
};

static void put_link(json_t *line, const struct lab_run *run, const struct mac_event *event)
{
    const int lower = lab_run_station_with_id(run, event->station);
    json_object_set_new(line, "direction", json_string(event->direction == DL ? "dl" : "ul"));
    json_object_set_new(line, "link",
                        lower == LAB_NONE ? json_null()
                                          : json_string(lab_run_config(run)->stations[lower].config.name));
    report_put_count(line, "id", event->station);
    report_put_count(line, "attempt", event->attempt);
}

static void put_event(json_t *line, const struct lab_run *run, const struct lab_node_record *record)
{
    const struct mac_event *event = &record->event;
    const unsigned fields = kinds[event->kind].fields;
    if (fields & PEER) {
        struct peer_status peer;
        mac_peer_status(lab_node_mac(lab_run_node(run, record->station)), event->peer, &peer);
        json_object_set_new(line, "peer", json_string(peer.name));
    }
    if (fields & TEXT && event->text)
        json_object_set_new(line, "text", json_string(event->text));
    if (fields & LINK)
        put_link(line, run, event);
    if (fields & TAG)
        report_put_count(line, "tag", event->tag);
    if (fields & TUNNEL)
        report_put_count(line, "tunnel", event->value);
    if (fields & PLACE) {
        report_put_count(line, "pru", event->allocation.pru);
        report_put_count(line, "prus", event->allocation.prus);
        report_put_count(line, "subframes", event->allocation.subframes);
    }
    if (fields & SIZE)
        report_put_count(line, "bytes", event->bytes);
    if (fields & BITMAP) {
        report_put_count(line, "channel", event->attempt);
        report_put_count(line, "bitmap", event->value);
    }
    if (fields & CODE)
        report_put_count(line, "code", event->value);
    if (fields & (CODE | BITMAP))
        json_object_set_new(line, "result", json_string(event->value == 0 ? "ack" : "nak"));
    if (fields & DECODED)
        json_object_set_new(line, "result", json_string(event->value == 0 ? "decoded" : "failed"));
}

json_t *trace_json(const struct lab_run *run, const struct lab_node_record *record)
{
    const struct geometry *geometry = lab_run_geometry(run);
    json_t *line = json_pack("{sI si ss ss}", "frame", (json_int_t)geometry_frame(geometry, record->event.t),
                             "subframe", (int)geometry_index(geometry, record->event.t), "station",
                             lab_run_config(run)->stations[record->station].config.name, "event",
                             record->arrival ? "arrived" : kinds[record->event.kind].name);
    if (record->arrival)
        json_object_set_new(line, "latency_ms", report_number(record->latency_us / 1e3));
    else
        put_event(line, run, record);
    if (record->has_packet) {
        report_put_count(line, "flow", record->packet.flow);
        report_put_count(line, "packet", record->packet.number);
    }
    return line;
}

bool trace_is_about_burst(const struct mac_event *event)
{
    return kinds[event->kind].fields & (LINK | TUNNEL | BITMAP);
}
