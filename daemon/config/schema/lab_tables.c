/* The settings that only a lab file has. */
#include "base/util.h"
#include "daemon/config/lab.h"
#include "daemon/config/schema/tables.h"
#include "mac/mac.h"

#define LAB(member) SETTING_FIELD(struct lab_config, member)
#define STATION(member) SETTING_FIELD(struct lab_station, member)
#define LINK(member) SETTING_FIELD(struct air_link_config, member)
#define FLOW(member) SETTING_FIELD(struct lab_flow, member)
#define EVENT(member) SETTING_FIELD(struct lab_event, member)
#define SNR .low = -200, .high = 200, .unit = "dB"

/* IPv4 and UDP headers, and the bytes by which the receiving end knows a packet. */
enum { MIN_FLOW_PACKET_BYTES = 36 };

static const struct setting lab_rows[] = {
    {"frames", &value_whole, LAB(frames), "How many frames of 5 ms to run.", .fallback = "1000", .low = 1,
     .high = 1e9},
    {"seed", &value_whole, LAB(seed), "The same seed gives the same run.", .fallback = "1", .high = 0x1p63},
};

static const struct setting station_rows[] = {
    {"name", &value_name, STATION(config.name), "Unique among stations and groups.",
     .flags = SETTING_REQUIRED},
    {"role", &value_choice, STATION(config.role), "A lab has one base station.", .words = role_words,
     .flags = SETTING_REQUIRED},
    {"parent", &value_name, STATION(parent_name), "The station to enter through; for a mobile, also a group.",
     .derived = "the strongest", .flags = SETTING_OR_NOTHING},
    {"tproc", &value_whole, STATION(config.tproc), "A mobile's own Tproc, if longer than the cell's.",
     .fallback = "cell", .low = MIN_TPROC, .high = MAX_TPROC, SETTING_WORDS({"cell", 0})},
    {"power_saving", &value_flag, STATION(config.power_saving),
     "A mobile asks to be awake for one DL and one UL subframe a frame.", .fallback = "false"},
    {"addresses", &value_addresses, STATION(addresses), "Its IP addresses.", .derived = "assigned"},
    {"key", &value_flag, STATION(wrong_key), "A station with a wrong key tries to enter and fails.",
     .fallback = "right", SETTING_WORDS({"right", false}, {"wrong", true})},
    {"remote", &value_flag, STATION(remote), "Not simulated: another process joins the air under this name.",
     .fallback = "false"},
    {"ppm", &value_real, STATION(port.ppm), "Its oscillator's error, in carriers and sample clock alike.",
     .fallback = "0", .low = -100, .high = 100, .unit = "ppm"},
    {"dc_offset", &value_real, STATION(port.dc_offset), "Added to what it receives; full scale is 1.",
     .fallback = "0", .high = 1},
    {"iq_gain_db", &value_real, STATION(port.iq_gain_db), "The gain of Q over I.", .fallback = "0", .low = -6,
     .high = 6, .unit = "dB"},
    {"iq_phase_deg", &value_real, STATION(port.iq_phase_deg), "The departure from quadrature.",
     .fallback = "0", .low = -45, .high = 45, .unit = "degrees"},
    {"phase_noise_deg", &value_real, STATION(port.phase_noise_deg), "RMS phase noise.", .fallback = "0",
     .high = 45, .unit = "degrees"},
    {"clip_level", &value_real, STATION(port.clip_level), "The limit on I and Q; full scale is 1.",
     .fallback = "none", .high = 100, SETTING_WORDS({"none", 0})},
};

static const struct setting link_rows[] = {
    {"a", &value_name, LINK(a), "The station at one end.", .flags = SETTING_REQUIRED},
    {"b", &value_name, LINK(b), "The station at the other.", .flags = SETTING_REQUIRED},
    {"snr_db", &value_real, LINK(snr_db), "Es/N0 on each occupied subcarrier at nominal power, both ways.",
     SNR, .flags = SETTING_REQUIRED},
    {"channel", &value_choice, LINK(channel), "No fading, ITU Pedestrian B or ITU Vehicular A.",
     .fallback = "awgn", SETTING_WORDS({"awgn", AIR_AWGN}, {"ped-b", AIR_PED_B}, {"veh-a", AIR_VEH_A})},
    {"speed_kmh", &value_real, LINK(speed_kmh), "Sets how fast it fades.", .fallback = "0", .high = 1000,
     .unit = "km/h"},
    {"distance_m", &value_real, LINK(distance_m), "Sets the delay, not the loss.", .fallback = "0",
     .high = AIR_MAX_DISTANCE_M, .unit = "m"},
    {"cfo_hz", &value_real, LINK(cfo_hz), "How much too high b hears a, and too low a hears b.",
     .fallback = "0", .low = -1e6, .high = 1e6, .unit = "Hz"},
};

static const struct setting flow_rows[] = {
    {"from", &value_name, FLOW(from_name), "The station that sends.", .flags = SETTING_REQUIRED},
    {"to", &value_name, FLOW(to_name), "The station that receives.", .flags = SETTING_REQUIRED},
    {"rate", &value_real, FLOW(rate_bps), "The offered load. Full keeps the queue just full.",
     .fallback = "full", .low = 1e3, .high = 1e9, .unit = "bit/s", SETTING_WORDS({"full", 0})},
    {"packet_bytes", &value_whole, FLOW(packet_bytes), "The size of each IP packet.", .fallback = "1200",
     .low = MIN_FLOW_PACKET_BYTES, .high = MAX_PACKET_BYTES},
};

static const struct setting event_rows[] = {
    {"frame", &value_whole, EVENT(frame), "When it happens.", .high = 1e9, .flags = SETTING_REQUIRED},
    {"link", &value_names, EVENT(link_names), "The link whose SNR changes.", .low = 2, .high = 2},
    {"snr_db", &value_real, EVENT(snr_db), "Its SNR from then on.", .derived = "none", SNR},
    {"restart", &value_name, EVENT(station_name), "Instead of those two: a station that starts afresh."},
};

const struct setting_table lab_settings = {lab_rows, ARRAY_SIZE(lab_rows)};
const struct setting_table lab_station_settings = {station_rows, ARRAY_SIZE(station_rows)};
const struct setting_table lab_link_settings = {link_rows, ARRAY_SIZE(link_rows)};
const struct setting_table lab_flow_settings = {flow_rows, ARRAY_SIZE(flow_rows)};
const struct setting_table lab_event_settings = {event_rows, ARRAY_SIZE(event_rows)};
