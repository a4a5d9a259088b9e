/* The settings that all stations of a network share. */
#include "base/util.h"
#include "daemon/config/lab.h"
#include "daemon/config/schema/tables.h"

#define FIELD(member) SETTING_FIELD(struct network_config, member)
#define GROUP_FIELD(member) SETTING_FIELD(struct config_group, member)
#define CARRIER .low = 10e6, .high = 8e9, .unit = "Hz"
#define ZONE .high = MAX_SUBFRAMES - 1, SETTING_WORDS({"auto", 0}), .flags = SETTING_LIVE | SETTING_IN_FRAME

const struct word role_words[] = {{"base", ROLE_BASE}, {"relay", ROLE_RELAY}, {"mobile", ROLE_MOBILE}, {0}};

static const struct setting network_rows[] = {
    {"cell.frequency", &value_real, FIELD(cell.frequency_hz),
     "The carrier; in FDD, the downlink's. The uhd driver needs it given.", .fallback = "2.595 GHz", CARRIER},
    {"cell.ul_frequency", &value_real, FIELD(cell.ul_frequency_hz),
     "The uplink's carrier in FDD. The uhd driver needs it given.", .derived = "120 MHz from the downlink's",
     CARRIER},
    {"cell.bandwidth", &value_bandwidth, FIELD(cell.bandwidth_khz),
     "The channel's width, which sets the sample rate.", .fallback = "10 MHz", .unit = "Hz"},
    {"cell.duplex", &value_choice, FIELD(cell.duplex), "One carrier shared in time, or one each way.",
     .fallback = "tdd", SETTING_WORDS({"tdd", DUPLEX_TDD}, {"fdd", DUPLEX_FDD})},
    {"cell.ratio", &value_ratio, offsetof(struct network_config, cell.dl_subframes), 2 * sizeof(unsigned),
     "DL:UL subframes in TDD.", .derived = "5:3; 4:3 at 8.75 MHz; 4:2 at 7 MHz"},
    {"cell.antennas", &value_whole, FIELD(cell.antennas), "At every station. Two allow two streams.",
     .fallback = "1", .low = 1, .high = MAX_ANTENNAS},
    {"cell.mcs", &value_mcs, FIELD(mcs), "Link adaptation, or one modulation and code rate for all data.",
     .fallback = "auto", .flags = SETTING_LIVE},
    {"cell.legacy_subframes", &value_whole, FIELD(cell.legacy_subframes),
     "Leading DL subframes left silent for 802.16e; TDD only.", .fallback = "0", .high = 5},
    {"cell.legacy_ul_percent", &value_whole, FIELD(cell.legacy_ul_percent),
     "The share of the UL band left free when there are legacy subframes.", .fallback = "25", .high = 87,
     .unit = "%"},

    {"harq.timing", &value_choice, FIELD(harq.timing), "Where the UL schedule comes from.",
     .fallback = "formula", SETTING_WORDS({"formula", TIMING_FORMULA}, {"table", TIMING_TABLE})},
    {"harq.tproc", &value_whole, FIELD(harq.tproc), "Whole subframes between a reception and its reply.",
     .fallback = "3", .derived = "3; 2 with table timing", .low = MIN_TPROC, .high = MAX_TPROC},
    {"harq.amap_period", &value_whole, FIELD(harq.amap_period),
     "Subframes from one A-MAP to the next. A timing table sets its own.", .fallback = "1", .low = 1,
     .high = 2},
    {"harq.long_tti", &value_flag, FIELD(harq.long_tti),
     "Bursts span the whole DL or UL in TDD, and four subframes in FDD.", .fallback = "false"},
    {"harq.combining", &value_choice, FIELD(harq.combining),
     "Incremental redundancy, or the same coded bits each time.", .fallback = "ir",
     SETTING_WORDS({"ir", COMBINING_IR}, {"chase", COMBINING_CHASE})},
    {"harq.core", &value_flag, FIELD(harq.core), "Constellation rearrangement for 16QAM and 64QAM.",
     .fallback = "true"},
    {"harq.reorder", &value_flag, FIELD(harq.reorder),
     "Retransmissions put their symbols on other subcarriers.", .fallback = "true"},
    {"harq.max_retransmissions", &value_whole, FIELD(harq.max_retransmissions),
     "After these, HARQ gives a burst up.", .fallback = "4", .high = MAX_RETRANSMISSIONS,
     .flags = SETTING_LIVE},

    {"relay.harq", &value_choice, FIELD(relay.harq),
     "Schedule all hops at once, or each when the one before has succeeded.", .fallback = "end-to-end",
     SETTING_WORDS({"end-to-end", RELAY_END_TO_END}, {"hop-by-hop", RELAY_HOP_BY_HOP}),
     .flags = SETTING_LIVE},
    {"relay.tunnel", &value_flag, FIELD(relay.tunnel),
     "Carry several mobiles' data to their relay in one burst.", .fallback = "false", .flags = SETTING_LIVE},
    {"relay.dl_access_subframes", &value_whole, FIELD(relay.dl_access_subframes),
     "DL subframes for mobiles; the rest are for relays. Auto, or 0, follows the load.", .fallback = "auto",
     ZONE},
    {"relay.ul_access_subframes", &value_whole, FIELD(relay.ul_access_subframes), "The same for the UL.",
     .fallback = "auto", ZONE},
    {"relay.reuse", &value_flag, FIELD(relay.reuse),
     "Stations that do not hear each other may share resources.", .fallback = "true"},

    {"arq.enabled", &value_flag, FIELD(arq), "Send again, from end to end, what HARQ loses.",
     .fallback = "true"},

    {"security.mode", &value_choice, FIELD(security), "What protects entry and traffic.",
     .fallback = "encrypt", .derived = "encrypt; open with no uhd driver, lab or security.keys",
     SETTING_WORDS({"encrypt", SECURITY_ENCRYPT}, {"authenticate", SECURITY_AUTHENTICATE},
                   {"open", SECURITY_OPEN})},
};

const struct setting_table network_settings = {network_rows, ARRAY_SIZE(network_rows)};

static const struct setting group_rows[] = {
    {"name", &value_name, GROUP_FIELD(name), "What its mobiles give as their parent.",
     .flags = SETTING_REQUIRED},
    {"parent", &value_name, GROUP_FIELD(parent), "The base station or relay above the members.",
     .derived = "the base station"},
    {"members", &value_names, GROUP_FIELD(members), "The relays that serve mobiles as one.", .low = 1,
     .high = MAX_GROUP_MEMBERS, .flags = SETTING_REQUIRED},
    {"preamble", &value_choice, GROUP_FIELD(preamble),
     "The preamble that members send. None is possible only under the base station.", .fallback = "own",
     SETTING_WORDS({"own", GROUP_OWN_PREAMBLE}, {"parent", GROUP_PARENT_PREAMBLE},
                   {"none", GROUP_NO_PREAMBLE})},
    {"ack", &value_choice, GROUP_FIELD(ack), "How members report what they decoded.", .fallback = "shared",
     SETTING_WORDS({"shared", GROUP_SHARED_ACK}, {"shared-nak", GROUP_SHARED_NAK},
                   {"dedicated", GROUP_DEDICATED_ACK})},
    {"cell", &value_whole, GROUP_FIELD(cell), "Its index, which its members give as station.cell.",
     .derived = "a lab assigns it; elsewhere required", .low = 1, .high = MAX_CELLS - 1},
};

const struct setting_table group_settings = {group_rows, ARRAY_SIZE(group_rows)};
